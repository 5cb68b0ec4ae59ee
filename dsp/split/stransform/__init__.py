"""The split by the S-transform and two Gaussians: Balla, Amit, Gavriely and Intrator."""
