function adapter()
% Answers the requests of `regcov audit --command` in Octave 7 or later:
%
%   regcov audit reg_tyler --alpha 1 --p 1 --cases ordinary \
%       --command "octave-cli --quiet --eval adapter"
%
% MATLAB cannot read standard input in batch mode: use write_results.m there.
while true
    try
        line = input('', 's');  % fgetl would wait for the first character of the next line
    catch
        break
    end
    request = jsondecode(line);
    try
        answer = tyler(to_matrix(request.args.samples));  % your code goes here
        reply = ['"result": ' to_json(answer, size(answer))];
    catch problem
        reply = ['"error": ' jsonencode(problem.message)];
    end
    fprintf('{"id": %s, %s}\n', jsonencode(request.id), reply);
    fflush(stdout);
end
end

function A = to_matrix(form)
A = form.real;
if isfield(form, 'imag')
    A = complex(A, form.imag);
end
if numel(form.shape) == 2
    A = reshape(A, form.shape(2), form.shape(1)).';  % the entries come row by row
end
end

function text = to_json(A, shape)
% shape is size(A) for a matrix, numel(A) for a vector and [] for a number.
A = A.';
text = sprintf('{"shape": %s, "real": %s, "imag": %s}', list(shape), list(real(A)), list(imag(A)));
end

function text = list(values)
% jsonencode rounds, and writes 1e-20 as 0. Seventeen digits read back exactly.
text = sprintf('%.17g,', values);
text = ['[' strrep(strrep(text(1:end - 1), 'Inf', 'Infinity'), 'NA', 'NaN') ']'];
end
