using System.Text.Json;
using System.Text.RegularExpressions;

namespace Mq.Host.Configuration.Hocon;

/// <summary>Reads spaces, comments, words and quoted strings from a HOCON text whose lines end in LF.</summary>
internal sealed partial class Scanner(string text, string? file)
{
    /// <summary>What <see cref="Next"/> is at the end of the text.</summary>
    public const char End = '\0';

    private const string TripleQuote = "\"\"\"";
    private const string ReservedCharacters = "$\"{}[]:=,+#`^?!@*&\\\u201c\u201d\u2018\u2019";

    private int _position;

    public int Line { get; private set; } = 1;

    public Origin Origin => new(file, Line);

    public char Next => _position < text.Length ? text[_position] : End;

    public bool AtWord => Next != End && !char.IsWhiteSpace(Next) && !ReservedCharacters.Contains(Next) && !At("//");

    public bool AtComment => Next == '#' || At("//");

    public bool At(string expected) => text.AsSpan(_position).StartsWith(expected);

    /// <summary>The pattern must start with <c>\G</c>.</summary>
    public bool At(Regex pattern) => pattern.IsMatch(text, _position);

    /// <summary>Moves past <paramref name="expected"/> if the text goes on with it.</summary>
    public bool TryTake(string expected)
    {
        if (!At(expected))
            return false;
        _position += expected.Length;
        return true;
    }

    /// <summary>Reads white space within the line.</summary>
    public string ReadSpaces() => ReadWhile(() => Next != '\n' && char.IsWhiteSpace(Next));

    /// <summary>Skips white space, comments and line ends.</summary>
    public void SkipBlank()
    {
        while (true)
        {
            ReadSpaces();
            if (AtComment)
                ReadWhile(() => Next is not ('\n' or End));
            if (!TryTake("\n"))
                return;
            Line++;
        }
    }

    public string ReadWord(bool stopAtDot = false) => ReadWhile(() => AtWord && !(stopAtDot && Next == '.'));

    /// <summary>Reads a quoted text or a word, and keeps how it was written.</summary>
    public TextNode ReadText()
    {
        var origin = Origin;
        var start = _position;
        var isQuoted = Next == '"';
        var value = isQuoted ? ReadQuoted() : ReadWord();
        var literal = new Literal(origin, text[start.._position], !isQuoted && At(UnspacedComment()));
        return new TextNode(origin, value, isQuoted) { Literals = [literal] };
    }

    /// <summary>The quoted text or the word that comes next, without moving past it.</summary>
    public string PeekText()
    {
        var start = _position;
        var line = Line;
        var next = Next == '"' ? ReadQuoted() : ReadWord();
        _position = start;
        Line = line;
        return next;
    }

    public string ReadQuoted()
    {
        if (TryTake(TripleQuote))
            return ReadTripleQuoted();
        var start = _position;
        _position++;
        while (Next != '"')
        {
            if (Next == '\\')
                _position++;
            if (Next is '\n' or End)
                throw new ConfigException(Origin, "a quote is not closed on its line.");
            _position++;
        }
        _position++;
        return Unescape(text[start.._position]);
    }

    // HOCON's quoted strings are JSON's, except that a tab may stand in one as it is.
    private string Unescape(string quoted)
    {
        try
        {
            using var json = JsonDocument.Parse(quoted.Replace("\t", "\\t", StringComparison.Ordinal));
            return json.RootElement.GetString()!;
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException)
        {
            throw new ConfigException(
                Origin,
                "a quoted text has a bad escape. Write a backslash as \\\\, or use \"\"\"triple quotes\"\"\"."
            );
        }
    }

    private string ReadTripleQuoted()
    {
        var end = text.IndexOf(TripleQuote, _position, StringComparison.Ordinal);
        if (end < 0)
            throw new ConfigException(Origin, "a triple quote is not closed.");
        // Quotes beyond the last three belong to the text.
        while (end + TripleQuote.Length < text.Length && text[end + TripleQuote.Length] == '"')
            end++;
        var content = text[_position..end];
        Line += content.AsSpan().Count('\n');
        _position = end + TripleQuote.Length;
        return content;
    }

    private string ReadWhile(Func<bool> condition)
    {
        var start = _position;
        while (condition())
            _position++;
        return text[start.._position];
    }

    [GeneratedRegex(@"\G(#|//)\w")]
    private static partial Regex UnspacedComment();
}
