using System.Text.RegularExpressions;

namespace Mq.Host.Configuration;

/// <summary>A finding, whose problem reads as a sentence after the key.</summary>
internal sealed record LikelyMistake(Origin Origin, string Key, string Problem)
{
    public string Warning => Origin.Locate($"{Key} {Problem}");

    /// <summary>Whether the error is about the same key.</summary>
    public bool Explains(ConfigException error) => error.Problem.StartsWith($"{Key} ", StringComparison.Ordinal);
}

/// <summary>
/// Finds text that is legal HOCON, but almost surely does not say what was meant. A warning names the key and the fix.
/// It never quotes the value, which can be a secret.
/// </summary>
internal sealed partial class LikelyMistakes
{
    private const string BackslashFix = "Write each backslash as \\\\, or use \"\"\"triple quotes\"\"\".";

    // A value that many keys inherit is reported once.
    private readonly HashSet<(Origin Origin, string Problem)> _reported = [];
    private readonly List<LikelyMistake> _found = [];

    private LikelyMistakes() { }

    /// <summary>What a text is for, which decides what would be odd in it.</summary>
    private enum Use
    {
        Other,
        Path,
        Pattern,
        Argument,
        Script,
    }

    public static List<LikelyMistake> In(ObjectNode root)
    {
        var mistakes = new LikelyMistakes();
        mistakes.Visit(root, keys: []);
        return mistakes._found;
    }

    private static Use UseOf(string[] keys) =>
        keys switch
        {
            [.., "filter", "headers", _] or [.., "filter", _] or [.., "record-start"] => Use.Pattern,
            [.., "headers", _] => Use.Other,
            [.., "data-dir" or "file" or "path" or "certificate" or "key"] => Use.Path,
            [.., var key] when key.EndsWith("-file", StringComparison.Ordinal) => Use.Path,
            _ => Use.Other,
        };

    private static string? ProblemOfEscapes(string written, Use use)
    {
        var isQuotedOnce = written.StartsWith('"') && !written.StartsWith("\"\"\"", StringComparison.Ordinal);
        if (!isQuotedOnce)
            return null;
        var escapes = Escape().Matches(written).Select(match => match.Value).ToList();
        var control = escapes.Find(escape => "bfnrt".Contains(escape[1]));
        if (control is not null && (use == Use.Path || WindowsPath().IsMatch(written)))
            return $"has {control} in a path, which is read as a control character. {BackslashFix}";
        if (escapes.Contains("\\b"))
            return $"has \\b, which is read as a backspace, not as a word boundary. {BackslashFix}";
        return null;
    }

    private static string? ProblemOfVariables(string written, Use use)
    {
        if (use == Use.Script)
            return null;
        if (Substitution().Match(written) is { Success: true, Value: var substitution })
        {
            return $"has {substitution} inside quotes, where it is not replaced. "
                + $"Put it outside them, as in \"text \"{substitution}.";
        }
        var hasShellVariable = use != Use.Pattern && ShellVariable().IsMatch(written);
        if (hasShellVariable || (use == Use.Path && WindowsVariable().IsMatch(written)))
            return "has a shell's variable, which is not replaced. Write ${NAME} outside the quotes.";
        return null;
    }

    private static string? ProblemOfComment(Literal literal)
    {
        // After a number, it is just a comment that was typed in haste.
        if (!literal.TouchesComment || char.IsAsciiDigit(literal.Written[0]))
            return null;
        return "is cut off at a # or //, which starts a comment. "
            + "Put the value in double quotes, or a space before the comment.";
    }

    private static string? ProblemOfWholeText(TextNode text, Use use)
    {
        // Text from the environment has no literal, and a quoted literal ends in its quote.
        if (text.Literals.Count == 0)
            return null;
        var first = text.Literals[0].Written;
        var last = text.Literals[^1].Written;
        if (IsInSingleQuotes(text.Text) && first.StartsWith('\'') && last.EndsWith('\''))
            return "is in single quotes, which become part of the text. Use double quotes.";
        if (last.EndsWith(';') && text.Literals.Count == 1 && use is not (Use.Argument or Use.Script))
            return "ends in a semicolon, which becomes part of the text. Remove it, or put the text in double quotes.";
        if (use == Use.Path && text.Text.StartsWith("~/", StringComparison.Ordinal))
            return "starts with ~, which is not replaced by the home folder. Write ${HOME} in its place.";
        return null;
    }

    private static bool IsInSingleQuotes(string text) => text is ['\'', .., '\''];

    private void Visit(ConfigNode node, string[] keys)
    {
        switch (node)
        {
            case ObjectNode block:
                VisitFields(block, keys);
                break;
            case ListNode list when keys[^1] == "command":
                VisitCommand(list, keys);
                break;
            case ListNode list:
                list.Items.ForEach(item => Visit(item, keys));
                break;
            // A welcome text is only printed, and often shows commands to type.
            case TextNode text when keys is not ["mq", "welcome"]:
                Check(text, keys, UseOf(keys));
                break;
        }
    }

    private void VisitFields(ObjectNode block, string[] keys)
    {
        foreach (var (key, value) in block.Fields)
        {
            string[] path = [.. keys, key];
            if (IsInSingleQuotes(key))
                Report(value.Origin, path, "has single quotes, which become part of the name. Use double quotes.");
            Visit(value, path);
        }
    }

    private void VisitCommand(ListNode command, string[] keys)
    {
        var use = Use.Path;
        foreach (var word in command.Items.OfType<TextNode>())
        {
            Check(word, keys, use);
            var scriptFollows = use == Use.Script || Interpreter().IsMatch(word.Text);
            use = scriptFollows ? Use.Script : Use.Argument;
        }
    }

    private void Check(TextNode text, string[] keys, Use use)
    {
        Report(text.Origin, keys, ProblemOfWholeText(text, use));
        foreach (var literal in text.Literals)
        {
            Report(literal.Origin, keys, ProblemOfEscapes(literal.Written, use));
            Report(literal.Origin, keys, ProblemOfVariables(literal.Written, use));
            Report(literal.Origin, keys, ProblemOfComment(literal));
        }
    }

    private void Report(Origin origin, string[] keys, string? problem)
    {
        if (problem is not null && _reported.Add((origin, problem)))
            _found.Add(new LikelyMistake(origin, string.Join('.', keys), problem));
    }

    [GeneratedRegex(@"\\.")]
    private static partial Regex Escape();

    // A drive or a dot, and then a name that begins like an escape: C:\temp, .\run.cmd, --out=D:\new.
    [GeneratedRegex("""(["=][A-Zc-f]:|["= ]\.\.?| [C-F]:)\\[bfnrt]\w""")]
    private static partial Regex WindowsPath();

    [GeneratedRegex(@"\$\{\??[A-Za-z_][\w.-]{0,63}\}")]
    private static partial Regex Substitution();

    [GeneratedRegex("""["= /]\$[A-Z][A-Z0-9_]{2,}["/ ;&]""")]
    private static partial Regex ShellVariable();

    [GeneratedRegex("%[A-Za-z_]{3,}%")]
    private static partial Regex WindowsVariable();

    // A program, or an option, after which an argument can be a script with variables of its own.
    [GeneratedRegex(
        @"(\A|[/\\])((ba|da|a|z|k|c|tc|fi|s)?sh|pwsh|powershell|cmd|su|env|envsubst|[gm]?awk|sed|e?grep|jq|make|perl"
            + @"|php|ruby|node|deno|python[\d.]*)(\.exe)?\z|\A(-l?c|-e|--?command|--eval)\z",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex Interpreter();
}
