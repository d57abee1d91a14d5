"""A plain network for twelvelead: python train_model.py DATA MODEL --method examples/net.py:Net"""

from torch import Tensor, cat, nn


class Net(nn.Module):
    """Four convolutions, pooled over time."""

    embedding_layer = "layers"  # what `twelvelead embed` reads

    def __init__(self, outputs: int, width: int = 64) -> None:
        super().__init__()
        self.layers = nn.Sequential()
        for inputs, kernel, stride in (12, 9, 4), (width, 5, 2), (width, 5, 2), (width, 9, 2):
            convolution = nn.Conv1d(inputs, width, kernel, stride, kernel // 2)
            self.layers.extend([convolution, nn.BatchNorm1d(width), nn.ReLU()])
        self.head = nn.Linear(2 * width, outputs)

    def forward(self, signal: Tensor) -> Tensor:  # (batch, 12, samples), in mV
        features = self.layers(signal)
        return self.head(cat([features.mean(dim=2), features.amax(dim=2)], dim=1))
