namespace Mq.Host.Configuration.Hocon;

/// <summary>
/// Parses HOCON strictly. Akka's parser is not used because it keeps no line numbers, and accepts an unclosed brace or
/// quote, or a stray <c>}</c>, by dropping the rest of the file.
/// </summary>
internal sealed class Parser
{
    private const int MaxDepth = 32;

    private readonly Scanner _in;

    private Parser(string text) => _in = new Scanner(text);

    /// <summary>The root object, with every substitution resolved.</summary>
    public static ObjectNode Parse(string text, Func<string, string?> environment) =>
        Resolver.Resolve(new Parser(text).Root(), environment);

    private ObjectNode Root()
    {
        _in.SkipBlank();
        var root = Fields(_in.Take("{") ? '}' : Scanner.End, 0);
        _in.SkipBlank();
        return _in.Next == Scanner.End ? root : throw Unexpected();
    }

    private ObjectNode Fields(char close, int depth)
    {
        var fields = new ObjectNode(_in.Line, []);
        Sequence(close, () => Field(fields, depth));
        return fields;
    }

    private ListNode Items(int depth)
    {
        var list = new ListNode(_in.Line, []);
        Sequence(']', () => list.Items.Add(Value(depth)), () => _in.Next is '}' or '=');
        return list;
    }

    private void Sequence(char close, Action element, Func<bool>? ranPastEnd = null)
    {
        var opened = _in.Line;
        for (_in.SkipBlank(); _in.Next != close; _in.SkipBlank())
        {
            if (_in.Next == Scanner.End || ranPastEnd?.Invoke() == true)
                throw new ConfigException(
                    opened,
                    $"this '{(close == ']' ? '[' : '{')}' is not closed: a '{close}' is missing."
                );
            element();
            var line = _in.Line;
            _in.SkipBlank();
            if (
                !_in.Take(",")
                && _in.Line == line
                && _in.Next != close
                && _in.Next != Scanner.End
                && ranPastEnd?.Invoke() != true
            )
                throw Unexpected();
        }
        _in.Take(close.ToString());
    }

    private void Field(ObjectNode fields, int depth)
    {
        var line = _in.Line;
        var path = Path();
        var key = string.Join('.', path);
        _in.SkipBlank();
        if (_in.Take("=") || _in.Take(":"))
            _in.Spaces();
        else if (key == "include")
            throw new ConfigException(line, "'include' is not supported. Put the settings in this file.");
        else if (_in.Next != '{')
            throw new ConfigException(line, $"expected '=' or '{{' after '{key}'.");
        // On a later line only a bracket may start the value, or a forgotten value would swallow the next key.
        if (_in.Next is '\n' or ',' or '}' or Scanner.End || _in.AtComment)
        {
            _in.SkipBlank();
            if (_in.Next is not ('{' or '[' or '"'))
                throw new ConfigException(line, $"'{key}' has no value.");
        }
        var value = Value(depth + path.Count);
        for (var i = path.Count - 1; i > 0; i--)
            value = new ObjectNode(line, new() { [path[i]] = value });
        fields.Set(path[0], value);
    }

    private List<string> Path()
    {
        var path = new List<string>();
        do
        {
            var name = _in.Next == '"' ? _in.Quoted() : _in.Word(stopAtDot: true);
            path.Add(name.Length > 0 ? name : throw Unexpected());
        } while (_in.Take("."));
        return path;
    }

    private Node Value(int depth)
    {
        if (depth > MaxDepth)
            throw new ConfigException(_in.Line, $"values are nested more than {MaxDepth} deep.");
        var parts = new List<Node>();
        for (var gap = ""; Part(depth + 1) is { } part; gap = _in.Spaces())
        {
            if (gap.Length > 0)
                parts.Add(new TextNode(part.Line, gap));
            parts.Add(part);
        }
        return parts switch
        {
            [] => throw Unexpected(),
            [var only] => only,
            _ => new JoinNode(parts[0].Line, parts),
        };
    }

    private Node? Part(int depth)
    {
        var line = _in.Line;
        if (_in.Take("{"))
            return Fields('}', depth);
        if (_in.Take("["))
            return Items(depth);
        if (_in.Next == '"')
            return new TextNode(line, _in.Quoted(), Quoted: true);
        if (!_in.Take("${"))
            return _in.AtWord ? new TextNode(line, _in.Word()) : null;
        var optional = _in.Take("?");
        var reference = new ReferenceNode(line, Path(), optional);
        return _in.Take("}") ? reference : throw new ConfigException(line, "a '${' is not closed.");
    }

    private ConfigException Unexpected() =>
        new(
            _in.Line,
            _in.Next switch
            {
                '}' => "this '}' closes nothing.",
                ']' => "this ']' closes nothing.",
                '=' =>
                    "unexpected '='. Put a comma or a line end between settings, and quotes around a value that has a '='.",
                '\u201c' or '\u201d' or '\u2018' or '\u2019' =>
                    $"'{_in.Next}' is a typographic quote. Use straight double quotes.",
                '\n' or Scanner.End => "the line ends too early.",
                var other => $"unexpected '{other}'. If it is part of a value, put the value in double quotes.",
            }
        );
}
