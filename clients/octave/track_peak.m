function track_peak(url)
  % Follow a peak that jumps from (30, 60) to (40, 50).
  if nargin < 1
    url = 'http://127.0.0.1:8000';
  end
  opt = AskTell(url, 'octave-example', struct('bounds', [0 100; 0 100], 'goal', 'max', 'seed', 1));
  peak = [30 60];
  point = opt.ask();
  for i = 1:300
    if i == 151
      peak = [40 50];
    end
    point = opt.step(point, -sum((point.x - peak) .^ 2), 'changed', i == 151);
    if mod(i, 150) == 0
      fprintf('best after %d: %.1f %.1f\n', i, opt.best());
    end
  end
end
