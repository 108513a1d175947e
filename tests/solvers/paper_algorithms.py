"""Algorithms 1 to 4 in plain NumPy, with every matrix formed. Each yields (α, β) after 1, 2, ... steps."""

import itertools

import numpy as np


def plan(alpha, beta, c, gamma):
    return np.maximum(alpha[:, None] + beta - c, 0) / gamma


def cyclic_projection(mu, nu, c, gamma):
    (n, m), alpha, beta = c.shape, np.zeros(len(mu)), np.zeros(len(nu))
    while True:
        rho = np.maximum(-(alpha[:, None] + beta - c), 0)
        alpha = (gamma * mu - (rho + beta - c).sum(1)) / m
        beta = (gamma * nu - (rho + alpha[:, None] - c).sum(0)) / n
        yield alpha, beta


def gradient(mu, nu, c, gamma):
    tau, alpha, beta = 1 / sum(c.shape), np.zeros(len(mu)), np.zeros(len(nu))
    while True:
        pi = plan(alpha, beta, c, gamma)
        alpha, beta = alpha - tau * gamma * (pi.sum(1) - mu), beta - tau * gamma * (pi.sum(0) - nu)
        yield alpha, beta


def fixed_point(mu, nu, c, gamma):
    (n, m), alpha, beta = c.shape, np.zeros(len(mu)), np.zeros(len(nu))
    while True:
        pi = plan(alpha, beta, c, gamma)
        f, g = -gamma * (pi.sum(1) - mu), -gamma * (pi.sum(0) - nu)
        alpha, beta = alpha + (f - f.sum() / (2 * n)) / m, beta + (g - g.sum() / (2 * m)) / n
        yield alpha, beta


def nesterov(mu, nu, c, gamma):
    tau = 1 / sum(c.shape)
    alpha, beta = alpha_old, beta_old = np.zeros(len(mu)), np.zeros(len(nu))
    for k in itertools.count():
        alpha_bar, beta_bar = (
            alpha + k / (k + 3) * (alpha - alpha_old),
            beta + k / (k + 3) * (beta - beta_old),
        )
        pi = plan(alpha_bar, beta_bar, c, gamma)
        alpha_old, beta_old = alpha, beta
        alpha, beta = alpha_bar - tau * gamma * (pi.sum(1) - mu), beta_bar - tau * gamma * (pi.sum(0) - nu)
        yield alpha, beta


TRANSCRIPTIONS = {
    "cyclic-projection": cyclic_projection,
    "gradient": gradient,
    "fixed-point": fixed_point,
    "nesterov": nesterov,
}
