using System.Text;
using System.Text.RegularExpressions;

namespace Mq.Host.Formats;

internal enum InputFormat
{
    Lines,
    Json,
    Csv,
}

/// <summary>How a file is read: the options of <c>mq send --file</c>, or the keys under <c>source</c>.</summary>
/// <param name="Prefix">What their names begin with for the user: <c>--</c> or <c>source.</c>.</param>
internal sealed record InputOptions(string Prefix)
{
    /// <summary>Null reads lines, and warns if the file is plainly in another format.</summary>
    public InputFormat? Format { get; init; }

    /// <summary>Null detects it.</summary>
    public Encoding? Encoding { get; init; }

    /// <summary>Matches the first line of each record. Null makes every line a record.</summary>
    public Regex? RecordStart { get; init; }

    /// <summary>The line of a CSV file's header. Null finds it.</summary>
    public int? HeaderLine { get; init; }

    /// <summary>An option that does not go with the format, if there is one.</summary>
    public (string Name, string Reason)? MisplacedOption
    {
        get
        {
            if (RecordStart is not null && Format is InputFormat.Json or InputFormat.Csv)
                return ("record-start", "goes only with the format lines.");
            if (HeaderLine is not null && Format != InputFormat.Csv)
                return ("header-line", "goes only with the format csv.");
            return null;
        }
    }

    /// <summary>Compiles a <see cref="RecordStart"/> that runs in linear time, or says what is wrong with it.</summary>
    public static Regex? ParseRecordStart(string pattern, out string? problem)
    {
        problem = null;
        try
        {
            return new Regex(pattern, RegexOptions.NonBacktracking | RegexOptions.CultureInvariant);
        }
        catch (ArgumentException e)
        {
            problem = $"is not a regular expression: {e.Message}";
        }
        catch (NotSupportedException)
        {
            problem = "must run in linear time, so it cannot be huge, look around or refer back to a group.";
        }
        return null;
    }

    /// <summary>An option with a value, as the user would write it.</summary>
    public string Spell(string option, string value) =>
        Prefix == "--" ? $"--{option} {value}" : $"{Prefix}{option} = {value}";
}
