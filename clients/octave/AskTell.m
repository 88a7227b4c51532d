classdef AskTell
  % A client of `asktell serve` for Octave and MATLAB.
  %
  % A call that fails raises the error asktell:failed, with the server's message. The token comes
  % from ASKTELL_TOKEN. A lost request is sent again, safely, for ASKTELL_RETRY_SECONDS (30).
  % It runs curl (7.71 or later), because webwrite drops the server's message.

  properties (SetAccess = private)
    base
  end

  methods
    function opt = AskTell(url, name, spec)
      % Create the optimizer `name`, or resume it. `spec` is a struct or JSON text.
      if isstruct(spec)
        spec = to_json(spec);
      end
      escaped = sprintf('%%%02X', unicode2native(char(name), 'UTF-8'));
      opt.base = [regexprep(char(url), '/+$', '') '/v1/optimizers/' escaped];
      opt.send('PUT', '', char(spec));
    end

    function point = ask(opt)
      % The next point: a struct of id and the row vector x.
      point = read_point(opt.send('POST', '/ask', ''));
    end

    function tell(opt, point, fitness, varargin)
      % Report a result; NaN is a failed one. Pairs may follow: 'changed', 'epoch', 'time'.
      opt.send('POST', '/tell', result_line(point, fitness, varargin));
    end

    function point = step(opt, point, fitness, varargin)
      % As tell, and get the next point in the same round trip.
      point = read_point(opt.send('POST', '/step', result_line(point, fitness, varargin)));
    end

    function [x, fitness] = best(opt)
      % Where to operate now. After a change, fitness is NaN until x has been measured again.
      numbers = str2double(strsplit(opt.send('GET', '/best', ''), ' '));
      fitness = numbers(1);
      x = numbers(2:end);
    end
  end

  methods (Access = private)
    function reply = send(opt, method, route, body)
      folder = tempname();
      mkdir(folder);
      cleanup = onCleanup(@() remove_folder(folder));
      file = @(name) fullfile(folder, name);
      seconds = getenv('ASKTELL_RETRY_SECONDS');
      if isempty(seconds)
        seconds = '30';
      end
      options = {'url', [opt.base route '?format=text'], 'request', method, 'data-raw', body, ...
                 'output', file('reply'), 'dump-header', file('headers'), ...
                 'stderr', file('errors'), 'write-out', '%{http_code}', 'max-time', '30', ...
                 'retry', seconds, 'retry-max-time', seconds, 'retry-delay', '1'};
      if ~isempty(getenv('ASKTELL_TOKEN'))
        options = [options, {'header', ['Authorization: Bearer ' getenv('ASKTELL_TOKEN')]}];
      end
      if strcmp(route, '/ask')  % A result's id makes tell and step safe to repeat.
        [~, key] = fileparts(folder);
        options = [options, {'header', sprintf('Idempotency-Key: %s-%d', key, tic())}];
      end
      [failed, status] = run_curl(file('options'), options);
      if failed && exist(file('errors'), 'file')
        error('asktell:failed', 'cannot reach %s: %s', opt.base, fileread(file('errors')));
      elseif failed
        error('asktell:failed', 'curl did not run: %s', status);
      end
      note = regexpi(fileread(file('headers')), 'asktell-warning: ([^\r\n]*)', 'tokens', 'once');
      if ~isempty(note)
        warning('asktell:server', '%s', note{1});
      end
      reply = strtrim(fileread(file('reply')));
      if str2double(status) >= 300
        error('asktell:failed', '%s', reply);
      end
    end
  end
end

function [failed, output] = run_curl(path, options)
  % The options go in a file, which keeps the token and the user's text away from the shell.
  options = strrep(strrep(options, '\', '\\'), '"', '\"');
  options = strrep(strrep(options, char(13), '\r'), char(10), '\n');
  out = fopen(path, 'w', 'n', 'UTF-8');
  fprintf(out, '%s = "%s"\n', options{:});
  fclose(out);
  [failed, output] = system(['curl -sS --globoff --retry-all-errors --config "' path '"']);
end

function remove_folder(folder)
  delete(fullfile(folder, '*'));
  rmdir(folder);
end

function text = to_json(value)
  % Octave's jsonencode rounds to 15 decimals, which would turn a bound of 1e-18 into 0.
  each = @(items) strjoin(cellfun(@to_json, items(:)', 'UniformOutput', false), ', ');
  if isstruct(value) && isscalar(value)
    pair = @(key) ['"' key '": ' to_json(value.(key))];
    text = ['{' strjoin(cellfun(pair, fieldnames(value)', 'UniformOutput', false), ', ') '}'];
  elseif iscell(value)
    text = ['[' each(value) ']'];
  elseif ~isnumeric(value) && ~isstruct(value)
    text = jsonencode(value);
  elseif isscalar(value)
    text = sprintf('%.17g', value);
  elseif isvector(value)
    text = ['[' each(num2cell(value)) ']'];
  else
    text = ['[' each(num2cell(value, 2)) ']'];
  end
end

function line = result_line(point, fitness, pairs)
  % Given more numbers than it expects, sprintf would go on and make other fields of them.
  if ~isscalar(fitness) || ~isnumeric(fitness) || ~isreal(fitness)
    error('asktell:failed', 'fitness: expected one real number');
  end
  line = sprintf('%d %.17g', point.id, fitness);
  for k = 1:2:numel(pairs)
    line = [line sprintf(' %s=%.17g', lower(pairs{k}), pairs{k + 1})];
  end
end

function point = read_point(line)
  numbers = str2double(strsplit(line, ' '));
  point = struct('id', numbers(1), 'x', numbers(2:end));
end
