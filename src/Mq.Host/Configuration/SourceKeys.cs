using System.Text.RegularExpressions;
using Mq.Host.FileSystem;
using Mq.Host.Formats;
using Mq.Host.Sources;

namespace Mq.Host.Configuration;

/// <summary>Reads the block <c>source</c> of a queue.</summary>
internal static class SourceKeys
{
    /// <summary>Null if the block is empty.</summary>
    public static FileSource? Read(Section source, QueueOptions queue)
    {
        if (source.IsEmpty)
            return null;
        var input = new InputOptions("source.")
        {
            Format = source.Get("format", Values.OneOf<InputFormat>().AsNullable()),
            Encoding = source.Get("encoding", HostValues.Encoding),
            RecordStart = ReadRecordStart(source),
            HeaderLine = source.Get("header-line", Values.Count(min: 1).AsNullable()),
        };
        if (input.MisplacedOption is { } misplaced)
            throw source.Error(misplaced.Name, misplaced.Reason);
        var flushAfter = source.Get("flush-after", Values.PositiveDuration.Or("never"));
        var path = source.Require("file", Values.File(source.Folder));
        var settings = new SourceSettings(path) { Input = input, FlushAfter = flushAfter };
        return new FileSource(settings, new PathPattern(path, literalFolder: source.Folder), queue);
    }

    private static Regex? ReadRecordStart(Section source)
    {
        if (source.Get("record-start", Values.Text) is not { } pattern)
            return null;
        return InputOptions.ParseRecordStart(pattern, out var problem) ?? throw source.Error("record-start", problem!);
    }
}
