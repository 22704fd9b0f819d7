% Save channels, let irs-cellfree design for them, and recompute its rate with plain loops.
% Runs in MATLAB and in Octave. `python` must be the one that has irs-cellfree installed.

L = 2; R = 2; K = 3; Mb = 3; Mu = 2; N = 5;
gaussian = @(m, n) (randn(m, n) + 1i * randn(m, n)) / sqrt(2);
D = cell(L, K); G = cell(R, K); S = cell(L, R);
for l = 1:L, for k = 1:K, D{l, k} = 1e-5 * gaussian(Mb, Mu); end, end
for r = 1:R, for k = 1:K, G{r, k} = 1e-3 * gaussian(N, Mu); end, end
for l = 1:L, for r = 1:R, S{l, r} = 4e-3 * gaussian(N, Mb); end, end
p_max_dbm = [20 23]; noise_dbm = -90; weights = [1 2 0.5]; alpha = 0.9;
var_D = 1e-12 * rand(L, K); var_G = 1e-8 * rand(R, K); var_S = 2e-7 * rand(L, R);
save('-v7', 'channels.mat', 'D', 'G', 'S', 'p_max_dbm', 'noise_dbm', 'weights', 'alpha', ...
     'var_D', 'var_G', 'var_S');

status = system('python -m refimpl solve channels.mat --out design.mat --method accelerated');
assert(status == 0, 'the solver failed');
design = load('design.mat');                       % W (L, K, Mb, d), theta (R, N) and rate
W = @(l, k) reshape(design.W(l, k, :, :), Mb, []);

total = 0;
for k = 1:K
  signal = zeros(Mu);
  V = 10^((noise_dbm - 30) / 10) * eye(Mu);        % noise, interference and CSI error
  for l = 1:L
    F = D{l, k}';
    for r = 1:R, F = F + G{r, k}' * diag(design.theta(r, :)) * S{l, r}; end
    for i = 1:K
      received = F * W(l, i) * W(l, i)' * F';      % noncoherent: the APs' powers add
      if i == k, signal = signal + received; else, V = V + received; end
      p = norm(W(l, i), 'fro')^2;
      V = V + var_D(l, k) * p * eye(Mu);                                              % (a)
      for r = 1:R
        V = V + alpha^2 * var_G(r, k) * norm(S{l, r} * W(l, i), 'fro')^2 * eye(Mu);   % (b)
        V = V + alpha^2 * var_S(l, r) * p * (G{r, k}' * G{r, k});                     % (c)
        V = V + alpha^2 * N * var_G(r, k) * var_S(l, r) * p * eye(Mu);                % (d)
      end
    end
  end
  total = total + weights(k) * log2(real(det(eye(Mu) + signal / V)));
end

fprintf('solver %.12f, loops %.12f bit/s/Hz\n', design.rate, total);
assert(abs(total - design.rate) < 1e-9, 'the rates differ');
