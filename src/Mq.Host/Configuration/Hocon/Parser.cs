namespace Mq.Host.Configuration.Hocon;

/// <summary>
/// Parses HOCON strictly. Akka's parser is not used because it keeps no line numbers, and accepts an unclosed brace or
/// quote, or a stray <c>}</c>, by dropping the rest of the file.
/// </summary>
internal sealed class Parser
{
    private const int MaxDepth = 32;

    private readonly Scanner _scanner;

    private Parser(string text) => _scanner = new Scanner(text);

    /// <summary>The root object, with every substitution resolved.</summary>
    public static ObjectNode Parse(string text, Func<string, string?> environment)
    {
        var root = new Parser(text).ParseRoot();
        return Resolver.Resolve(root, environment);
    }

    private ObjectNode ParseRoot()
    {
        _scanner.SkipBlank();
        // The braces around the root are optional.
        var close = _scanner.TryTake("{") ? '}' : Scanner.End;
        var root = ParseObject(close, depth: 0);
        _scanner.SkipBlank();
        if (_scanner.Next != Scanner.End)
            throw UnexpectedCharacter();
        return root;
    }

    private ObjectNode ParseObject(char close, int depth)
    {
        var fields = new ObjectNode(_scanner.Line, []);
        ParseElements(close, () => ParseField(fields, depth));
        return fields;
    }

    private ListNode ParseList(int depth)
    {
        var list = new ListNode(_scanner.Line, []);
        ParseElements(']', () => list.Items.Add(ParseValue(depth)));
        return list;
    }

    /// <summary>Parses elements that commas or line ends separate, and then the closing bracket.</summary>
    private void ParseElements(char close, Action parseElement)
    {
        var isList = close == ']';
        var openedAtLine = _scanner.Line;
        _scanner.SkipBlank();
        while (_scanner.Next != close)
        {
            if (IsPastMissingClose(isList))
            {
                var open = isList ? '[' : '{';
                throw new ConfigException(openedAtLine, $"this '{open}' is not closed: a '{close}' is missing.");
            }
            parseElement();

            var elementLine = _scanner.Line;
            _scanner.SkipBlank();
            var hasComma = _scanner.TryTake(",");
            var isSeparated = hasComma || _scanner.Line != elementLine;
            if (!isSeparated && _scanner.Next != close && !IsPastMissingClose(isList))
                throw UnexpectedCharacter();
            _scanner.SkipBlank();
        }
        _scanner.TryTake(close.ToString());
    }

    // Within a list, a '}' or a '=' shows that the text has gone on to what follows the list.
    private bool IsPastMissingClose(bool isList) =>
        _scanner.Next == Scanner.End || (isList && _scanner.Next is ('}' or '='));

    private void ParseField(ObjectNode fields, int depth)
    {
        var line = _scanner.Line;
        var path = ParsePath();
        SkipToValue(string.Join('.', path), line);
        var value = ParseValue(depth + path.Count);
        // "a.b.c = 1" is short for "a { b { c = 1 } }".
        for (var i = path.Count - 1; i > 0; i--)
            value = new ObjectNode(line, new() { [path[i]] = value });
        fields.Set(path[0], value);
    }

    private void SkipToValue(string key, int line)
    {
        _scanner.SkipBlank();
        if (_scanner.TryTake("=") || _scanner.TryTake(":"))
            _scanner.ReadSpaces();
        else if (key == "include")
            throw new ConfigException(line, "'include' is not supported. Put the settings in this file.");
        else if (_scanner.Next != '{')
            throw new ConfigException(line, $"expected '=' or '{{' after '{key}'.");

        var valueIsOnThisLine = !_scanner.AtComment && _scanner.Next is not ('\n' or ',' or '}' or Scanner.End);
        if (valueIsOnThisLine)
            return;
        // On a later line only a bracket or a quote may start the value, or a forgotten one would swallow the next key.
        _scanner.SkipBlank();
        if (_scanner.Next is not ('{' or '[' or '"'))
            throw new ConfigException(line, $"'{key}' has no value.");
    }

    private List<string> ParsePath()
    {
        var path = new List<string>();
        do
        {
            var name = _scanner.Next == '"' ? _scanner.ReadQuoted() : _scanner.ReadWord(stopAtDot: true);
            if (name.Length == 0)
                throw UnexpectedCharacter();
            path.Add(name);
        } while (_scanner.TryTake("."));
        return path;
    }

    /// <summary>
    /// A value is one part, or several on one line that are joined, such as <c>${base} { a = 1 }</c>.
    /// </summary>
    private ConfigNode ParseValue(int depth)
    {
        if (depth > MaxDepth)
            throw new ConfigException(_scanner.Line, $"values are nested more than {MaxDepth} deep.");
        var parts = new List<ConfigNode>();
        var spacesBefore = "";
        while (ParsePart(depth + 1) is { } part)
        {
            if (spacesBefore.Length > 0)
                parts.Add(new TextNode(part.Line, spacesBefore));
            parts.Add(part);
            spacesBefore = _scanner.ReadSpaces();
        }
        if (parts.Count == 0)
            throw UnexpectedCharacter();
        return parts.Count == 1 ? parts[0] : new JoinNode(parts[0].Line, parts);
    }

    private ConfigNode? ParsePart(int depth)
    {
        var line = _scanner.Line;
        if (_scanner.TryTake("{"))
            return ParseObject('}', depth);
        if (_scanner.TryTake("["))
            return ParseList(depth);
        if (_scanner.Next == '"')
            return new TextNode(line, _scanner.ReadQuoted(), Quoted: true);
        if (_scanner.TryTake("${"))
            return ParseReference(line);
        if (_scanner.AtWord)
            return new TextNode(line, _scanner.ReadWord());
        return null;
    }

    private ReferenceNode ParseReference(int line)
    {
        var optional = _scanner.TryTake("?");
        var path = ParsePath();
        if (!_scanner.TryTake("}"))
            throw new ConfigException(line, "a '${' is not closed.");
        return new ReferenceNode(line, path, optional);
    }

    private ConfigException UnexpectedCharacter()
    {
        var next = _scanner.Next;
        var problem = next switch
        {
            '}' => "this '}' closes nothing.",
            ']' => "this ']' closes nothing.",
            '=' => "unexpected '='. Put a comma or a line end between settings, "
                + "and quotes around a value that has a '='.",
            '\u201c' or '\u201d' or '\u2018' or '\u2019' =>
                $"'{next}' is a typographic quote. Use straight double quotes.",
            '\n' or Scanner.End => "the line ends too early.",
            _ => $"unexpected '{next}'. If it is part of a value, put the value in double quotes.",
        };
        return new ConfigException(_scanner.Line, problem);
    }
}
