function R = tyler(X)
% Tyler's estimator of the rows of X, real or complex. It stands in for your own code.
X = double(X);
[N, d] = size(X);
R = eye(d);
for k = 1:5000
    L = chol(R, 'lower');
    W = L \ X.';
    S = (d / N) * (W ./ sum(abs(W).^2, 1)) * W';
    R = L * S * L';
    R = (R + R') / (2 * real(trace(R)));
    if norm(S - eye(d), 'fro') < 1e-13
        break
    end
end
end
