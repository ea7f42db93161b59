"""Grey-box RC networks, fitted by maximum likelihood with a Kalman filter."""
