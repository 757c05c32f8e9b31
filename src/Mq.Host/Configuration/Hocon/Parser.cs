using System.Text;

namespace Mq.Host.Configuration.Hocon;

/// <summary>
/// Parses HOCON strictly. Akka's parser is not used because it keeps no line numbers, and accepts an unclosed brace or
/// quote, or a stray <c>}</c>, by dropping the rest of the file.
/// </summary>
/// <param name="scanner">The text of one file.</param>
/// <param name="includes">Reads the files that it includes.</param>
/// <param name="variables">Gets the first key of every substitution.</param>
/// <param name="includedAt">The path of the block that this file is included in.</param>
internal sealed class Parser(Scanner scanner, IncludedFiles includes, HashSet<string> variables, string[] includedAt)
{
    private const int MaxDepth = 32;

    // The keys that lead from this file's root to the value that is being parsed.
    private readonly List<string> _path = [];

    private bool AtKey => scanner.Next == '"' || (scanner.AtWord && scanner.Next != '.');

    public BlockNode ParseRoot(int depth)
    {
        scanner.SkipBlank();
        if (scanner.Next == '[')
            throw new ConfigException(scanner.Origin, "the file must hold keys with their values, not a list.");
        // The braces around the root are optional.
        var close = scanner.TryTake("{") ? '}' : Scanner.End;
        var root = ParseBlock(close, depth);
        scanner.SkipBlank();
        if (scanner.Next != Scanner.End)
            throw UnexpectedCharacter();
        return root;
    }

    private BlockNode ParseBlock(char close, int depth)
    {
        var block = new BlockNode(scanner.Origin, []);
        ParseElements(close, () =>
        {
            if (IncludeStatement.TryParse(scanner) is { } include)
                includes.Include(include, file => block.Fields.AddRange(ParseIncluded(file, depth).Fields));
            else
                block.Fields.Add(ParseField(depth));
        });
        return block;
    }

    private BlockNode ParseIncluded(Scanner file, int depth) =>
        new Parser(file, includes, variables, [.. includedAt, .. _path]).ParseRoot(depth);

    private ListNode ParseList(int depth)
    {
        var list = new ListNode(scanner.Origin, []);
        ParseElements(']', () => list.Items.Add(ParseValue(depth)));
        return list;
    }

    /// <summary>Parses elements that commas or line ends separate, and then the closing bracket.</summary>
    private void ParseElements(char close, Action parseElement)
    {
        var isList = close == ']';
        var openedAt = scanner.Origin;
        scanner.SkipBlank();
        while (scanner.Next != close)
        {
            if (IsPastMissingClose(isList))
            {
                var open = isList ? '[' : '{';
                throw new ConfigException(openedAt, $"this '{open}' is not closed: a '{close}' is missing.");
            }
            parseElement();

            var elementLine = scanner.Line;
            scanner.SkipBlank();
            var hasComma = scanner.TryTake(",");
            var isSeparated = hasComma || scanner.Line != elementLine;
            if (!isSeparated && scanner.Next != close && !IsPastMissingClose(isList))
                throw UnexpectedCharacter();
            scanner.SkipBlank();
        }
        scanner.TryTake(close.ToString());
    }

    // Within a list, a '}' or a '=' shows that the text has gone on to what follows the list.
    private bool IsPastMissingClose(bool isList) =>
        scanner.Next == Scanner.End || (isList && scanner.Next is ('}' or '='));

    private Field ParseField(int depth)
    {
        var origin = scanner.Origin;
        // An error quotes no more than this, since a forgotten '=' makes the value, maybe a secret, a part of the key.
        var key = scanner.PeekText();
        var path = ParsePath();
        scanner.SkipBlank();
        var appends = scanner.TryTake("+=");
        var hasSeparator = appends || scanner.TryTake("=") || scanner.TryTake(":");
        if (!hasSeparator && scanner.Next != '{')
            throw new ConfigException(origin, $"expected '=' or '{{' after '{key}'.");

        _path.AddRange(path);
        var value = ParseFieldValue(depth + path.Count) ?? throw new ConfigException(origin, $"'{key}' has no value.");
        _path.RemoveRange(_path.Count - path.Count, path.Count);
        if (appends)
            value = new AppendNode(origin, value);
        // "a.b.c = 1" is short for "a { b { c = 1 } }".
        for (var i = path.Count - 1; i > 0; i--)
            value = new BlockNode(origin, [new Field(path[i], value)]);
        return new Field(path[0], value);
    }

    /// <summary>Returns null if the value was forgotten.</summary>
    private ConfigNode? ParseFieldValue(int depth)
    {
        var separatorLine = scanner.Line;
        scanner.SkipBlank();
        if (scanner.Next is ',' or '}' or Scanner.End)
            return null;
        if (scanner.Line == separatorLine)
            return ParseValue(depth);

        // A value can stand on a later line, but a forgotten one must not swallow the next setting.
        if (IncludeStatement.IsNext(scanner))
            return null;
        var value = ParseValue(depth);
        var wasKeyOfValue = scanner.Next is '=' or ':' || scanner.At("+=");
        var wasKeyOfBlock = value is JoinNode { Parts: [TextNode, .., BlockNode] };
        return wasKeyOfValue || wasKeyOfBlock ? null : value;
    }

    private List<string> ParsePath()
    {
        var path = new List<string>();
        do
        {
            path.Add(ParseKey());
        } while (scanner.TryTake("."));
        return path;
    }

    /// <summary>A key is words and quoted texts side by side, with the spaces between them.</summary>
    private string ParseKey()
    {
        if (!AtKey)
            throw UnexpectedCharacter();
        var key = new StringBuilder();
        var spaces = "";
        while (AtKey)
        {
            key.Append(spaces);
            key.Append(scanner.Next == '"' ? scanner.ReadQuoted() : scanner.ReadWord(stopAtDot: true));
            spaces = scanner.ReadSpaces();
        }
        return key.ToString();
    }

    /// <summary>
    /// A value is one part, or several on one line that are joined, such as <c>${base} { a = 1 }</c>.
    /// </summary>
    private ConfigNode ParseValue(int depth)
    {
        if (depth > MaxDepth)
            throw new ConfigException(scanner.Origin, $"values are nested more than {MaxDepth} deep.");
        var parts = new List<ConfigNode>();
        var spacesBefore = "";
        while (ParsePart(depth + 1) is { } part)
        {
            if (spacesBefore.Length > 0)
                parts.Add(new TextNode(part.Origin, spacesBefore));
            parts.Add(part);
            spacesBefore = scanner.ReadSpaces();
        }
        if (parts.Count == 0)
            throw UnexpectedCharacter();
        return parts.Count == 1 ? parts[0] : new JoinNode(parts[0].Origin, parts);
    }

    private ConfigNode? ParsePart(int depth)
    {
        var origin = scanner.Origin;
        if (scanner.TryTake("{"))
            return ParseBlock('}', depth);
        if (scanner.TryTake("["))
            return ParseList(depth);
        if (scanner.TryTake("${"))
            return ParseReference(origin);
        if (scanner.Next == '"' || scanner.AtWord)
            return scanner.ReadText();
        return null;
    }

    private ReferenceNode ParseReference(Origin origin)
    {
        var optional = scanner.TryTake("?");
        scanner.ReadSpaces();
        var path = ParsePath();
        if (!scanner.TryTake("}"))
            throw new ConfigException(origin, "a '${' is not closed.");
        variables.Add(path[0]);
        return new ReferenceNode(origin, [.. path], optional, includedAt);
    }

    private ConfigException UnexpectedCharacter()
    {
        var next = scanner.Next;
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
        return new ConfigException(scanner.Origin, problem);
    }
}
