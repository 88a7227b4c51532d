spec = jsondecode(getenv('SPEC'));
opt = AskTell(getenv('URL'), getenv('NAME'), spec);
point = opt.ask();
point = opt.step(point, point.x(1));
point = opt.step(point, NaN, 'epoch', 3);
point = opt.step(point, -2.5e-300, 'changed', false, 'time', 0.5);
opt.tell(point, -Inf, 'changed', true);
[x, fitness] = opt.best();
fprintf('%.17g ', fitness, x);
