% Save channels, let irs-cellfree design for them, and recompute its rate with plain loops.
%
% It is written for MATLAB and Octave, and tested in Octave. The command `python` must be the one
% that has irs-cellfree installed. It writes channels.mat and design.mat into the current folder.

%% A small network, in the manuscript's notation: user k receives (D' + G' * Theta * S) * x.
L = 2;   % APs
R = 2;   % IRSs
K = 3;   % users
Mb = 3;  % antennas at each AP
Mu = 2;  % antennas at each user
N = 5;   % elements in each IRS

gaussian = @(m, n) (randn(m, n) + 1i * randn(m, n)) / sqrt(2);
D = cell(L, K);  % between AP l and user k
for l = 1:L
  for k = 1:K
    D{l, k} = 1e-5 * gaussian(Mb, Mu);
  end
end
G = cell(R, K);  % between IRS r and user k
for r = 1:R
  for k = 1:K
    G{r, k} = 1e-3 * gaussian(N, Mu);
  end
end
S = cell(L, R);  % between AP l and IRS r
for l = 1:L
  for r = 1:R
    S{l, r} = 4e-3 * gaussian(N, Mb);
  end
end

p_max_dbm = [20 23];  % one for each AP
noise_dbm = -90;
weights = [1 2 0.5];  % one for each user
alpha = 0.9;          % the reflecting efficiency

% The channels are estimates. These are the error variances of one entry of each.
var_D = 1e-12 * rand(L, K);
var_G = 1e-8 * rand(R, K);
var_S = 2e-7 * rand(L, R);

%% Get a design. The variables have our names, so no layout file is needed.
save('channels.mat', 'D', 'G', 'S', 'p_max_dbm', 'noise_dbm', 'weights', 'alpha', ...
     'var_D', 'var_G', 'var_S', '-v7');
status = system('python -m refimpl solve channels.mat --out design.mat --method accelerated');
assert(status == 0, 'the solver failed');

design = load('design.mat');  % W (L, K, Mb, d), theta (R, N) and rate
W = @(l, k) reshape(design.W(l, k, :, :), Mb, []);

%% Recompute the weighted sum rate. Each AP sends its own symbols, so the APs' powers add.
noise = 10^((noise_dbm - 30) / 10);
total = 0;
for k = 1:K
  signal = zeros(Mu);
  V = noise * eye(Mu);  % the covariance of the noise, the interference and the CSI error
  for l = 1:L
    F = D{l, k}';       % the effective channel from AP l
    for r = 1:R
      F = F + G{r, k}' * diag(design.theta(r, :)) * S{l, r};
    end

    for i = 1:K
      received = F * W(l, i) * W(l, i)' * F';
      if i == k
        signal = signal + received;
      else
        V = V + received;
      end

      % The four terms of the CSI error: in D, in G, in S, and in both G and S.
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
