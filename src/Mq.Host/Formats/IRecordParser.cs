using Mq.Host.Text;

namespace Mq.Host.Formats;

/// <summary>Finds one format's records in the text that a <see cref="RecordReader"/> has buffered.</summary>
internal interface IRecordParser
{
    /// <summary>The position after the last record that was returned, or after what was passed over since.</summary>
    ReadPosition Position { get; }

    /// <summary>After the end was reached: the record that has begun, if any.</summary>
    Unfinished? Unfinished { get; }

    /// <summary>What is wrong with an input that ends between two records here. A file that grows may.</summary>
    InputRecord? ProblemAtEnd => null;

    /// <summary>The next record, or null if more input is needed.</summary>
    InputRecord? Next(InputEnd end);
}

/// <summary>A record that has begun.</summary>
/// <param name="Line">The line to look at.</param>
/// <param name="Missing">What it lacks, such as "its newline". Null if a pause is enough to end it.</param>
internal readonly record struct Unfinished(long Line, string? Missing)
{
    /// <summary>The splitter's last line, if that has no line end yet.</summary>
    public static Unfinished? LineOf(LineSplitter lines) =>
        lines.HasUnfinishedLine ? new Unfinished(lines.Position.Lines + 1, "its newline") : null;
}
