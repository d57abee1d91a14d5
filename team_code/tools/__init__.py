"""The commands that fit what ships beside the model: the segmenter, and the quality and reversal models."""
