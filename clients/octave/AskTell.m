classdef AskTell
  % A client of `asktell serve` for Octave and MATLAB.
  %
  % A call that fails raises the error asktell:failed, with the server's message. The token comes
  % from ASKTELL_TOKEN. A reply is awaited for ASKTELL_TIMEOUT_SECONDS (30). After a failure the
  % request is sent again, safely, for ASKTELL_RETRY_SECONDS (30).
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

    function point = ask(opt, varargin)
      % The next point: a struct of id and the row vector x. The pair 'context' may follow.
      point = read_point(opt.send('POST', '/ask', request_json({}, varargin)));
    end

    function tell(opt, point, fitness, varargin)
      % Report a result; NaN is a failed one. Pairs may follow: 'changed', 'epoch', 'time', 'x',
      % 'outputs', 'measured_context'. Named values are a struct or a containers.Map.
      opt.send('POST', '/tell', result_json(point, fitness, varargin));
    end

    function point = step(opt, point, fitness, varargin)
      % As tell, and get the next point in the same round trip. 'context' is that point's.
      point = read_point(opt.send('POST', '/step', result_json(point, fitness, varargin)));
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
      timeout = sprintf('%.3f', read_seconds('ASKTELL_TIMEOUT_SECONDS', 0.001));
      options = {'url', [opt.base route '?format=text'], 'request', method, 'data-raw', body, ...
                 'max-time', timeout};
      if is_loopback(opt.base)  % A proxy would look on its own machine, and would see the token.
        options = [options, {'noproxy', '*'}];
      end
      if ~isempty(getenv('ASKTELL_TOKEN'))
        options = [options, {'header', ['Authorization: Bearer ' getenv('ASKTELL_TOKEN')]}];
      end
      if strcmp(route, '/ask')  % A result's id makes tell and step safe to repeat.
        [~, key] = fileparts(folder);
        options = [options, {'header', sprintf('Idempotency-Key: %s-%d', key, tic())}];
      end
      [status, reply, headers] = send_patiently(opt.base, folder, options);
      notes = regexpi(headers, 'asktell-warning: ([^\r\n]*)', 'tokens');
      for k = 1:numel(notes)
        warning('asktell:server', '%s', notes{k}{1});
      end
      reply = strtrim(reply);
      if status >= 300 && isempty(reply)
        error('asktell:failed', 'HTTP %d', status);
      elseif status >= 300
        error('asktell:failed', '%s', reply);
      end
    end
  end
end

function [status, reply, headers] = send_patiently(base, folder, options)
  retry_seconds = read_seconds('ASKTELL_RETRY_SECONDS', 0);
  [failure, status, reply, headers] = attempt(folder, options);
  first_failure = tic();
  delay = 0.05;
  while ~isempty(failure)
    if toc(first_failure) >= retry_seconds
      error('asktell:failed', 'cannot reach %s: %s', base, strtrim(failure));
    end
    pause(delay);
    delay = min(2 * delay, 1);
    [failure, status, reply, headers] = attempt(folder, options);
  end
end

function [failure, status, reply, headers] = attempt(folder, options)
  % `failure` is empty unless the request is worth sending again.
  file = @(name) fullfile(folder, name);
  [failed, output] = run_curl(file('options'), [options, {'output', file('reply'), ...
      'dump-header', file('headers'), 'stderr', file('errors'), 'write-out', '%{http_code}'}]);
  [failure, status, reply, headers] = deal('', str2double(output), '', '');
  if failed && ~exist(file('errors'), 'file')
    error('asktell:failed', 'curl did not run: %s', output);
  elseif failed
    failure = ['curl failed. ' fileread(file('errors'))];
    return
  end
  reply = fileread(file('reply'));
  headers = fileread(file('headers'));
  if status >= 502 && status <= 504
    failure = sprintf('HTTP %d: %s', status, reply);
  elseif status < 300 && (isempty(reply) || ~any(reply(end) == [char(10) '}']))
    failure = 'the reply was cut short';  % before its length was stated, so curl cannot tell
  end
end

function value = read_seconds(variable, least)
  text = strtrim(getenv(variable));
  if isempty(text)
    text = '30';
  end
  value = str2double(text);
  if isempty(regexp(text, '^\d*\.?\d+$', 'once')) || value < least
    error('asktell:failed', '%s: expected a number of seconds, got ''%s''', variable, text);
  end
end

function found = is_loopback(url)
  host = '(([^/@:]+\.)?localhost|127\.[\d.]+|\[::1\])';
  found = ~isempty(regexpi(url, ['^(\w+://)?([^/]*@)?' host '(:\d+)?/'], 'once'));
end

function [failed, output] = run_curl(path, options)
  % The options go in a file, which keeps the token and the user's text away from the shell.
  options = strrep(strrep(options, '\', '\\'), '"', '\"');
  options = strrep(strrep(options, char(13), '\r'), char(10), '\n');
  out = fopen(path, 'w', 'n', 'UTF-8');
  fprintf(out, '%s = "%s"\n', options{:});
  fclose(out);
  [failed, output] = system(['curl -sS --globoff --config "' path '"']);
end

function remove_folder(folder)
  delete(fullfile(folder, '*'));
  rmdir(folder);
end

function text = to_json(value)
  % Octave's jsonencode rounds to 15 decimals, which would turn a bound of 1e-18 into 0.
  each = @(items) strjoin(cellfun(@to_json, items(:)', 'UniformOutput', false), ', ');
  if isstruct(value) && isscalar(value)
    text = object_json(fieldnames(value), struct2cell(value));
  elseif isa(value, 'containers.Map')
    text = object_json(keys(value), values(value));
  elseif iscell(value)
    text = ['[' each(value) ']'];
  elseif ~isnumeric(value) && ~isstruct(value)
    text = jsonencode(value);
  elseif isscalar(value)
    text = strrep(sprintf('%.17g', value), 'Inf', 'Infinity');
  elseif isvector(value)
    text = ['[' each(num2cell(value)) ']'];
  else
    text = ['[' each(num2cell(value, 2)) ']'];
  end
end

function text = object_json(names, items)
  pair = @(name, item) [jsonencode(name) ': ' to_json(item)];
  text = ['{' strjoin(cellfun(pair, names(:)', items(:)', 'UniformOutput', false), ', ') '}'];
end

function text = request_json(fields, pairs)
  pairs = [fields, pairs];
  if mod(numel(pairs), 2) ~= 0
    error('asktell:failed', 'expected pairs of a name and a value');
  end
  names = cellfun(@(name) lower(char(name)), pairs(1:2:end), 'UniformOutput', false);
  text = object_json(names, pairs(2:2:end));
end

function text = result_json(point, fitness, pairs)
  if ~isscalar(fitness) || ~isnumeric(fitness) || ~isreal(fitness)
    error('asktell:failed', 'fitness: expected one real number');
  end
  text = request_json({'id', point.id, 'fitness', fitness}, pairs);
end

function point = read_point(line)
  numbers = str2double(strsplit(line, ' '));
  point = struct('id', numbers(1), 'x', numbers(2:end));
end
