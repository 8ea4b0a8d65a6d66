function regcov_adapter(file, name)
% Answers the requests of `regcov audit` with a function, in Octave 7 or later.
%
% `regcov audit --octave FILE.m` runs this file as it is. In a copy of your own, edit the marked
% line and run: regcov audit --command "octave-cli --quiet --eval regcov_adapter"
if nargin == 0
    [file, name] = deal('');
end
while true
    try
        line = input('', 's');  % fgetl would wait for the first character of the next line
    catch
        break
    end
    request = regcov_request(line);
    try
        evalc('reply = regcov_attempt(request, file, name);');  % which drops what the code prints
    catch problem
        reply = ['"error": ' jsonencode(__u8_validate__(problem.message))];
    end
    if nargin > 0
        fprintf('\n');  % a program that the code ran may have left a line open
    end
    fprintf('{"id": %s, %s}\n', jsonencode(request.id), reply);
    fflush(stdout);
end
end

function outputs = regcov_compute(args, keywords, name)
% args has the request's arguments by name, such as args.samples. keywords are from --with.
outputs = regcov_outputs(name, struct2cell(args));  % your code goes here, as in {f(args.samples)}
end

function reply = regcov_attempt(request, file, name)
% If a function is undefined and an installed package has it, load the package and try again.
try
    reply = regcov_reply(request, file, name);
catch problem
    absent = regexp(__u8_validate__(problem.message), '\w+(?='' (undefined|not found))', 'match', 'once');
    files = strcat(absent, {'.m', '.oct'});
    for package = pkg('list')
        folders = [genpath(package{1}.dir) pathsep genpath(package{1}.archprefix)];
        if ~package{1}.loaded && ~isempty(file_in_path(folders, files))
            pkg('load', package{1}.name);
            reply = regcov_attempt(request, file, name);
            return
        end
    end
    rethrow(problem);
end
end

function reply = regcov_reply(request, file, name)
persistent parameters
if ~isempty(name) && ~iscell(parameters)
    parameters = regcov_load(file, name);
end
if ~isfield(request, 'args')  % it asks for the parameters
    reply = ['"parameters": {' strjoin(strcat('"', parameters, '": false'), ', ') '}'];
    return
end
keywords = struct();
if isfield(request, 'keywords')
    keywords = structfun(@regcov_value, request.keywords, 'UniformOutput', false);
end
args = structfun(@regcov_value, request.args, 'UniformOutput', false);
outputs = regcov_compute(args, keywords, name);
if ~iscell(outputs)
    outputs = {outputs};
end
parts = {};
for k = 1:numel(outputs)
    label = merge(numel(outputs) > 1, sprintf('output %d', k), '');
    parts = [parts, regcov_parts(outputs{k}, label, 2)];
end
reply = ['"parts": {' strjoin(parts, ', ') '}'];
end

function parameters = regcov_load(file, name)
if isempty(file)
    file = file_in_loadpath([name '.m']);
    assert(~isempty(file), "function '%s' not found among the .m files on Octave's path", name);
else
    % The current folder comes first in Octave's search, so it must be the file's.
    addpath(pwd);
    cd(fileparts(file));
end
% A byte-order mark, block comments, comments and continuations would hide the header.
ignored = {'^\x{FEFF}', '(?s)[%#]\{\s.*?[%#]\}', '[%#][^\n]*', '\.\.\.[^\n]*\n'};
text = regexprep(__u8_validate__(fileread(file)), ignored, '');
if isempty(regexp(text, '^\s*function\>', 'once'))
    source(file, 'base');  % a script, which defines functions as it runs
    start = name;
else
    [~, stem] = fileparts(file);
    assert(strcmp(name, stem), 'only the first function of a function file can be called');
    start = '\w+';
end
header = regexp(text, ['\<function\>(?:[^=(\n]*=)?\s*' start '\>[ \t]*(\([^)]*\)|)'], 'tokens', 'once');
assert(~isempty(header), 'it defines no function %s', name);
nargin(name);  % a syntax error shows here
parameters = regexp(regexprep(header{1}, '=[^,]*', ''), '\w+|~', 'match');
end

function outputs = regcov_outputs(name, args)
% As many outputs as it gives: some may be declared and never set.
for count = max(1, abs(nargout(name))):-1:1
    try
        outputs = cell(1, count);
        [outputs{:}] = feval(name, args{:});
        return
    catch problem
        if count == 1 && strcmp(problem.identifier, 'Octave:undefined-function')
            feval(name, args{:});  % this fails too, unless what is undefined is the output
            error('%s set no output', name);
        elseif count == 1
            rethrow(problem);
        end
    end
end
end

function request = regcov_request(line)
% jsondecode can miss the last bits of a number, so each reaches it as text.
line = regexprep(line, '(?<!\\)"(real|imag)": \[([^]"]*)\]', '"$1": "$2"');
line = regexprep(line, '(?<!\\)": (-?\d[\d.eE+-]*)', '": {"shape": [], "real": "$1"}');
request = jsondecode(line);
end

function A = regcov_value(form)
if ~isstruct(form)
    A = form;
elseif ~all(isfield(form, {'shape', 'real'}))
    A = structfun(@regcov_value, form, 'UniformOutput', false);
else
    A = regcov_entries(form.real, form);
    if isfield(form, 'imag')
        A = complex(A, regcov_entries(form.imag, form));
    end
end
end

function A = regcov_entries(text, form)
if iscell(text)  % with Inf or NaN among them
    A = cellfun(@(entry) str2double(num2str(entry, 17)), text);
else
    A = sscanf(text, '%f,');
end
if numel(form.shape) == 2
    A = reshape(A, form.shape(2), form.shape(1)).';  % the entries come row by row
end
if isfield(form, 'dtype')
    A = cast(A, strrep(form.dtype, 'float32', 'single'));
end
end

function parts = regcov_parts(value, label, depth)
% The arrays in a value, each under the Octave that reaches it. A larger one is no estimate.
parts = {};
if isnumeric(value) && ismatrix(value) && ~isempty(value) && numel(value) <= 10000
    A = double(full(value)).';
    text = sprintf('"shape": [%d, %d], "real": %s', size(value), regcov_list(real(A)));
    if iscomplex(A)
        text = [text ', "imag": ' regcov_list(imag(A))];
    end
    parts = {sprintf('"%s": {%s}', label, text)};
elseif depth > 0 && isstruct(value) && isscalar(value)
    for key = fieldnames(value).'
        parts = [parts, regcov_parts(value.(key{1}), [label '.' key{1}], depth - 1)];
    end
elseif depth > 0 && iscell(value)
    for k = 1:numel(value)
        parts = [parts, regcov_parts(value{k}, sprintf('%s{%d}', label, k), depth - 1)];
    end
end
end

function text = regcov_list(values)
% Strings of 17 digits read back exactly, and may be NaN or Inf, which JSON's numbers may not.
text = strrep(sprintf('"%.17g",', values), '"NA"', '"NaN"');
text = ['[' text(1:end - 1) ']'];
end
