using System.Runtime.CompilerServices;
using Mq.Host.Text;

namespace Mq.Host.Formats;

/// <summary>
/// Reads a stream's records in one format. It holds at most one record, and can go on reading a stream that has grown
/// since its end was reached.
/// </summary>
internal sealed class RecordReader
{
    // So long a silence of a pipe's writer ends a record of several lines.
    private static readonly TimeSpan PipePause = TimeSpan.FromSeconds(1);

    private readonly ReadBuffer _buffer;
    private readonly IRecordParser _parser;
    private readonly TimeSpan? _pause;

    /// <summary>Reads a stream from its start, and does not close it.</summary>
    public RecordReader(Stream stream, InputContext input)
        : this(stream, input, start: default, header: null) { }

    private RecordReader(Stream stream, InputContext input, ReadPosition start, CsvHeader? header)
    {
        _buffer = new ReadBuffer(stream, start.Text.Offset);
        _pause = stream.CanSeek ? null : PipePause;
        var scanner = new TextScanner(_buffer, input.Options.Encoding, start.Text);
        _parser = input.Options.Format switch
        {
            InputFormat.Json => new JsonValueParser(scanner, input, start),
            InputFormat.Csv => new CsvRowParser(input.SplitLines(scanner), input, start, header),
            _ when input.Options.RecordStart is not null => new MultilineParser(input.SplitLines(scanner), input),
            _ => new LineParser(input.SplitLines(scanner), input),
        };
    }

    /// <inheritdoc cref="IRecordParser.Position"/>
    public ReadPosition Position => _parser.Position;

    /// <inheritdoc cref="IRecordParser.Unfinished"/>
    public Unfinished? Unfinished => _parser.Unfinished;

    /// <summary>Reads on where an earlier reader stopped. The file's start tells its encoding and its header.</summary>
    public static RecordReader Resume(Stream file, InputContext input, ReadPosition start)
    {
        CsvHeader? header = null;
        if (start.Text.Offset > 0)
        {
            var encoding = TextEncodings.Detect(file, input.Options.Encoding);
            if (input.Options.Format == InputFormat.Csv)
                header = CsvRowParser.ReadHeader(file, input, start.Csv);
            input = input with { Options = input.Options with { Encoding = encoding } };
        }
        file.Position = start.Text.Offset;
        return new RecordReader(file, input, start, header);
    }

    /// <summary>Every record to the end of the stream, the last one even if nothing ends it.</summary>
    public async IAsyncEnumerable<InputRecord> ReadAllAsync(
        [EnumeratorCancellation] CancellationToken cancellationToken = default
    )
    {
        while (await ReadAsync(cancellationToken) is { } record)
            yield return record;
        while (TakeBuffered(InputEnd.Final) is { } last)
            yield return last;
        if (_parser.ProblemAtEnd is { } cutOff)
            yield return cutOff;
    }

    /// <summary>The next complete record, or null at the present end of the stream.</summary>
    public async ValueTask<InputRecord?> ReadAsync(CancellationToken cancellationToken = default)
    {
        var end = InputEnd.NotReached;
        while (true)
        {
            var record = _parser.Next(end);
            if (record is not null || end == InputEnd.ForNow)
                return record;
            end = await _buffer.FillAsync(end == InputEnd.Paused ? null : _pause, cancellationToken);
        }
    }

    /// <summary>After the end was reached: a record that is complete if the input has paused or ended there.</summary>
    public InputRecord? TakeBuffered(InputEnd end) => _parser.Next(end);
}
