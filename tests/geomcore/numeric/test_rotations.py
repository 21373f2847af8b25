import numpy as np

from geomcore.numeric.rotations import rotations, signed_scales


def test_scales_are_found_again_under_a_slight_turn():
    scales = np.array([[1, 2, 3], [2, -3, 4], [-1, 1, 1], [5, 0, 2], [1e-9, 1e-9, 1e-9]])
    matrices = np.ones((len(scales), 3, 4))
    matrices[..., :3] = rotations((10, 20, 5)) * scales[:, None]
    assert np.allclose(signed_scales(matrices), scales, atol=1e-15)
