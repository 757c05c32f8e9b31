using System.Text.Json;

namespace Mq.Host.Configuration.Hocon;

/// <summary>The characters of a HOCON text whose lines end in LF: spaces, comments, words and quoted strings.</summary>
internal sealed class Scanner(string text)
{
    public const char End = '\0';

    private const string Reserved = "$\"{}[]:=,+#`^?!@*&\\\u201c\u201d\u2018\u2019";

    private int _at;

    public int Line { get; private set; } = 1;

    public char Next => _at < text.Length ? text[_at] : End;

    public bool AtWord => Next != End && !char.IsWhiteSpace(Next) && !Reserved.Contains(Next) && !At("//");

    public bool AtComment => Next == '#' || At("//");

    public bool At(string expected) => text.AsSpan(_at).StartsWith(expected);

    public bool Take(string expected)
    {
        if (!At(expected))
            return false;
        _at += expected.Length;
        return true;
    }

    /// <summary>Takes white space within the line.</summary>
    public string Spaces() => While(() => Next != '\n' && char.IsWhiteSpace(Next));

    /// <summary>Passes over white space, comments and line ends.</summary>
    public void SkipBlank()
    {
        while (true)
        {
            Spaces();
            if (AtComment)
                While(() => Next is not ('\n' or End));
            if (!Take("\n"))
                return;
            Line++;
        }
    }

    public string Word(bool stopAtDot = false) => While(() => AtWord && !(stopAtDot && Next == '.'));

    public string Quoted()
    {
        if (Take("\"\"\""))
            return TripleQuoted();
        var from = _at++;
        while (Next != '"')
        {
            if (Next == '\\')
                _at++;
            if (Next is '\n' or End)
                throw new ConfigException(Line, "a quote is not closed on its line.");
            _at++;
        }
        try
        {
            using var json = JsonDocument.Parse(text[from..++_at].Replace("\t", "\\t", StringComparison.Ordinal));
            return json.RootElement.GetString()!;
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException)
        {
            throw new ConfigException(
                Line,
                "a quoted text has a bad escape. Write a backslash as \\\\, or use \"\"\"triple quotes\"\"\"."
            );
        }
    }

    private string TripleQuoted()
    {
        var end = text.IndexOf("\"\"\"", _at, StringComparison.Ordinal);
        if (end < 0)
            throw new ConfigException(Line, "a triple quote is not closed.");
        // Quotes beyond the last three belong to the text.
        while (end + 3 < text.Length && text[end + 3] == '"')
            end++;
        var content = text[_at..end];
        Line += content.AsSpan().Count('\n');
        _at = end + 3;
        return content;
    }

    private string While(Func<bool> holds)
    {
        var from = _at;
        while (holds())
            _at++;
        return text[from.._at];
    }
}
