"""Linear models of simulated Gaussian series, whose adjusted posteriors have a closed form."""

import numpy as np
from scipy import signal, sparse

from pymc_nww._bayes.dependence.adjustment import adjust
from pymc_nww._bayes.dependence.expansion import expand


def autoregression(rng, size, correlation, columns=()):
    """With unit variance."""
    noise = rng.normal(size=(size + 300, *columns))
    return signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise, axis=0)[300:]


def whitened(values, correlation):
    """Rows of an autoregression as independent ones."""
    later = (values[1:] - correlation * values[:-1]) / np.sqrt(1 - correlation**2)
    return np.concatenate([values[:1], later])


def indicators(labels):
    return sparse.csr_array((np.ones(labels.size), (np.arange(labels.size), labels)))


class Linear:
    """Readings about `design @ effects(point)`, with a standard normal prior over `prior_sd`."""

    def __init__(self, design, y, prior_sd=100.0, noise_sd=1.0):
        self.design, self.y, self.prior_sd, self.noise_sd = design, y, prior_sd, noise_sd
        self.names = ["effect"] * design.shape[1]

    def effects(self, point):
        return point, np.eye(point.size)

    def logs_of(self, effects):
        return -(((self.y - self.design @ effects) / self.noise_sd) ** 2) / 2

    def logs(self, point):
        return self.logs_of(self.effects(point)[0])

    def weighted(self, point, weights):
        effects, jacobian = self.effects(point)
        slope = self.design.T @ (weights * (self.y - self.design @ effects)) / self.noise_sd**2
        scaled = point / self.prior_sd
        value = weights @ self.logs(point) - scaled @ scaled / 2
        return value, slope @ jacobian - scaled / self.prior_sd

    def best_effects(self):
        """The maximum of the posterior that takes the readings as independent."""
        gram = sparse.csr_array(self.design.T @ self.design).toarray() / self.noise_sd**2
        prior = np.eye(len(gram)) / self.prior_sd**2
        return np.linalg.solve(gram + prior, self.design.T @ self.y / self.noise_sd**2)

    def adjusted(self, labels, pilot=None):
        """The adjusted likelihood's precision in the effects, and its slope where they are 0."""
        table = indicators(labels).T.tocsr()
        centre = self.best_effects()
        expansion = expand(self, centre if pilot is None else pilot, table)
        adjustment, _ = adjust(expansion, table)
        residuals = adjustment.residuals(self.logs_of(centre)[adjustment.probe_rows])
        design = sparse.csr_array(self.design)
        scores = sparse.diags_array((self.y - design @ centre) / self.noise_sd**2) @ design
        slopes = adjustment.loadings @ (adjustment.probes.T @ scores[adjustment.probe_rows])
        gram = (design.T @ design).toarray() * adjustment.weights[0] / self.noise_sd**2
        precision = gram + slopes.T @ slopes
        return precision, adjustment.slopes(residuals) @ scores + precision @ centre


class Centred(Linear):
    """A point is the log of a scale, on which no reading depends, and then the effects."""

    def __init__(self, design, y):
        super().__init__(design, y, prior_sd=1.0)
        self.names = ["scale", *self.names]

    def effects(self, point):
        return point[1:], np.eye(point.size)[1:]

    def pilot(self):
        return np.r_[0, self.best_effects()]


class NonCentred(Centred):
    """The effects are the scale times the other coordinates."""

    def effects(self, point):
        scale, z = np.exp(point[0]), point[1:]
        return scale * z, scale * np.c_[z, np.eye(z.size)]
