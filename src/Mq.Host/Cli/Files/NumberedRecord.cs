using Mq.Host.Formats;

namespace Mq.Host.Cli.Files;

/// <summary>A record with the numbers that the user knows it by: those of its lines, or of the JSON value.</summary>
internal readonly record struct NumberedRecord(long First, long Last, byte[] Body);

/// <summary>How records are numbered. A line can hold many JSON values, so these are counted instead.</summary>
internal sealed record Numbering(string Unit, bool CountsValues)
{
    public static Numbering Of(InputFormat? format) =>
        format == InputFormat.Json ? new("value", CountsValues: true) : new("line", CountsValues: false);

    public string CapitalUnit => char.ToUpperInvariant(Unit[0]) + Unit[1..];
}
