"""Soft quantile normalisation in PyTorch, with autograd through unrolled Sinkhorn iterations."""

import torch
from harness import arrays, measure, report, settings

x, quantiles, cotangent = (torch.tensor(arrays[name]) for name in ("x", "quantiles", "cotangent"))
n, m = x.shape[1], len(quantiles)


def run(log_domain):
    values = x.float().requires_grad_()
    scores = (values - values.mean(1, keepdim=True)) / values.std(1, unbiased=False, keepdim=True)
    logits = -((torch.sigmoid(scores)[:, :, None] - torch.linspace(0, 1, m)) ** 2) / settings["epsilon"]
    # Scaling a fixed kernel is much faster than the log domain, where float32 can hold it.
    kernel = None if log_domain else torch.exp(logits)
    h = torch.zeros(len(x), m, 1)
    for run.iterations in range(20000):
        if log_domain:
            mass = torch.softmax(logits + h.mT, 2).mean(1)[:, :, None]
        else:
            mass = h.exp() * (kernel.mT @ (1 / (n * (kernel @ h.exp()))))
        if not (mass.detach() - 1 / m).abs().sum(1).max() > settings["tolerance"]:
            break
        h = h - torch.log(m * mass)
    output = torch.softmax(logits + h.mT, 2) @ quantiles.float()
    output.backward(cotangent.float())
    return values.grad.numpy()


result = measure(lambda: run(settings["logDomain"]))
report(result, iterations=run.iterations)
