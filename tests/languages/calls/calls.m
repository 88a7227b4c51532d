spec = jsondecode(getenv('SPEC'), 'makeValidName', false);
odd = getenv('ODD');
if ~isempty(odd) && isfield(spec.constraints.heat, 'high')
  spec.constraints.heat = [-Inf spec.constraints.heat.high];
end
opt = AskTell(getenv('URL'), getenv('NAME'), spec);
if ~isempty(odd)
  point = opt.ask('context', containers.Map({'load', odd}, [6.2, -1e-300]));
  point = opt.step(point, 1.5, 'x', [2.5e-21; -0.1], ...
                   'outputs', containers.Map({'heat', odd}, [812.5, NaN]), ...
                   'measured_context', struct('load', 6.25), 'context', struct('load', 7.5));
  opt.tell(point, 2.5, 'outputs', containers.Map(odd, 0.1), ...
           'measured_context', containers.Map(odd, 0.5));
end
point = opt.ask();
point = opt.step(point, point.x(1));
point = opt.step(point, NaN, 'epoch', 3);
point = opt.step(point, -2.5e-300, 'changed', false, 'time', 0.5);
opt.tell(point, -Inf, 'changed', true);
[x, fitness] = opt.best();
fprintf('%.17g ', fitness, x);
