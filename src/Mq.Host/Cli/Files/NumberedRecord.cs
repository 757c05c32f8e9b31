namespace Mq.Host.Cli.Files;

/// <summary>A record with the numbers that the user knows it by: those of its lines, or of the JSON value.</summary>
internal readonly record struct NumberedRecord(long First, long Last, byte[] Body);

/// <summary>How records are numbered. A line can hold many JSON values, so these are counted instead.</summary>
internal sealed record Numbering(bool CountsValues)
{
    public string Unit => CountsValues ? "value" : "line";

    public string CapitalUnit => char.ToUpperInvariant(Unit[0]) + Unit[1..];
}
