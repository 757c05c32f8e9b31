using Mq.Host.Text;

namespace Mq.Host.Formats;

/// <summary>Each row below the header is a record, whose body is a JSON object by the header's names.</summary>
#pragma warning disable CA1001 // A dialect holds nothing but memory.
internal sealed class CsvRowParser : IRecordParser
#pragma warning restore CA1001
{
    private const int MaxSampleLines = 64;
    private const int MaxSampleBytes = 1 << 20;

    private readonly LineSplitter _lines;
    private readonly InputContext _input;

    // The first lines wait here until the layout is known, and are then read as all others are.
    private readonly Queue<TextLine> _sample = [];
    private long _sampleBytes;

    private CsvLayout? _layout;
    private CsvHeader? _header;
    private CsvRowJoiner? _joiner;
    private CsvDialect? _dialect;
    private bool _hasWarnedOfLoneCell;

    public CsvRowParser(LineSplitter lines, InputContext input, ReadPosition start, CsvHeader? header)
    {
        _lines = lines;
        _input = input;
        Position = start;
        if (header is not null)
            UseHeader(header);
    }

    // This stays at the start until the header is read.
    public ReadPosition Position { get; private set; }

    public Unfinished? Unfinished
    {
        get
        {
            if (_joiner?.OpenRowLine is { } line)
                return new Unfinished(line, "the quote that closes its cell");
            var sampleLine =
                _sample.Count > 0 ? new Unfinished(_sample.Peek().Number, Missing: null) : (Unfinished?)null;
            return Formats.Unfinished.LineOf(_lines) ?? sampleLine;
        }
    }

    private bool SampleIsFull => _sample.Count == MaxSampleLines || _sampleBytes >= MaxSampleBytes;

    public InputRecord? ProblemAtEnd =>
        _header is null && _input.Options.HeaderLine is { } line
            ? new InputRecord(line, line, [], $"The file has no header in line {line}.")
            : null;

    /// <summary>Reads a file's header again, in the layout that was found before. Null if it has none yet.</summary>
    public static CsvHeader? ReadHeader(Stream file, InputContext input, CsvLayout? layout)
    {
        file.Position = 0;
        var buffer = new ReadBuffer(file, offset: 0);
        var lines = input.SplitLines(new TextScanner(buffer, input.Options.Encoding, start: default));
        var parser = new CsvRowParser(lines, input, start: default, header: null);
        var userNamesAnotherLine = input.Options.HeaderLine is { } named && named != layout?.HeaderLine;
        if (layout is not null && !userNamesAnotherLine)
            parser.UseLayout(layout.Value);
        var end = InputEnd.NotReached;
        while (parser._header is null && end != InputEnd.Final)
        {
            end = buffer.Fill();
            parser.Next(end);
        }
        return parser._header;
    }

    /// <exception cref="InvalidHeaderException">No row can be read.</exception>
    public InputRecord? Next(InputEnd end)
    {
        if (_layout is null && !TryFindLayout(end))
            return null;
        while (NextLine(end) is { } line)
        {
            if (line.Number < _layout!.Value.HeaderLine || _joiner!.Add(line) is not { } row)
                continue;
            if (TakeRow(row, line.End) is { } record)
                return record;
        }
        if (_joiner!.OpenRowLine is not null)
            return end == InputEnd.Final ? TakeRow(_joiner.Finish(), _lines.Position) : null;
        if (_header is not null)
            Position = new ReadPosition(_lines.Position, Csv: _layout);
        return null;
    }

    private TextLine? NextLine(InputEnd end) => _sample.TryDequeue(out var line) ? line : _lines.Next(end);

    private bool TryFindLayout(InputEnd end)
    {
        var hasGrown = FillSample(end);
        var isComplete = SampleIsFull || (end >= InputEnd.Paused && !_lines.HasUnfinishedLine);
        if (_sample.Count == 0 || !(hasGrown || isComplete))
            return false;
        var finder = new CsvLayoutFinder(_sample, headerIsNamed: _input.Options.HeaderLine is not null);
        // A writer may pause after its title, and no row is held up by waiting.
        if (finder.HasOnlyOneCell && end != InputEnd.Final && !SampleIsFull)
            return false;
        if (finder.Find(isComplete) is not { } layout)
        {
            if (SampleIsFull)
                throw new InvalidHeaderException(
                    $"no header follows within {MaxSampleLines} lines of line {_sample.Peek().Number}."
                );
            return false;
        }
        if (layout.HeaderLine > finder.FirstRowLine)
            WarnOfTitle(finder.FirstRowLine.Value, layout.HeaderLine);
        else if (_input.Options.HeaderLine is null && finder.DoubtAbout(layout) is { } doubt)
            WarnOfDoubt(layout.HeaderLine, doubt);
        UseLayout(layout);
        return true;
    }

    /// <summary>Returns whether any line was added.</summary>
    private bool FillSample(InputEnd end)
    {
        var countBefore = _sample.Count;
        while (!SampleIsFull && _lines.Next(end) is { } line)
        {
            var isAboveHeader = line.Number < _input.Options.HeaderLine;
            if (isAboveHeader || (_sample.Count == 0 && CsvLayoutFinder.IsEmptyRow(line)))
                continue;
            _sample.Enqueue(line);
            _sampleBytes += line.Text.Length;
        }
        return _sample.Count > countBefore;
    }

    private void WarnOfTitle(long firstLine, long headerLine) =>
        _input.Warn(
            $"Line {headerLine} is taken as the header, and what is above it is passed over as a title. If the header "
                + $"is line {firstLine}, use {_input.Options.Spell("header-line", $"{firstLine}")}."
        );

    private void WarnOfDoubt(long headerLine, string doubt) =>
        _input.Warn(
            $"Line {headerLine} is taken as the header, but {doubt}. If it is the header, use "
                + $"{_input.Options.Spell("header-line", $"{headerLine}")}."
        );

    // Such a row is mostly no row at all: a footer such as psql's "(2 rows)", or the rest of a cell without quotes.
    private void WarnOnceOfLoneCell(CsvRow row)
    {
        if (!_hasWarnedOfLoneCell)
            _input.Warn($"{row.Name} has only one cell. It is sent with the others empty, as is any later such row.");
        _hasWarnedOfLoneCell = true;
    }

    private void UseLayout(CsvLayout layout)
    {
        _layout = layout;
        _joiner = new CsvRowJoiner(layout.Delimiter.ToString(), trimsCells: true, _input.MaxBytes);
    }

    private void UseHeader(CsvHeader header)
    {
        _header = header;
        _layout = header.Layout;
        _joiner = new CsvRowJoiner(header.Layout.Delimiter.ToString(), header.TrimsCells, _input.MaxBytes);
        _dialect = new CsvDialect(header.Layout.Delimiter, header.TrimsCells);
    }

    /// <summary>Returns null for the header and for a row that is passed over.</summary>
    private InputRecord? TakeRow(CsvRow row, TextPosition end)
    {
        if (_header is null && row.Problem is not null)
            throw new InvalidHeaderException($"the header is not readable. {row.Problem}");
        Position = new ReadPosition(end, Csv: _layout);
        if (_header is null)
        {
            UseHeader(new CsvHeader(_layout!.Value, row.Text));
            return null;
        }
        if (row.Problem is not null)
            return Refuse(row, row.Problem);

        var cells = _dialect!.Split(row.Text);
        if (cells.All(string.IsNullOrWhiteSpace) || _header.IsRepeatedBy(cells))
            return null;
        if (_dialect.HadBadQuotes)
            return Refuse(row, $"{row.Name} has text after a closing quote. Within quotes, write a quote twice.");
        if (cells.Length > _header.Columns && !cells.Skip(_header.Columns).All(string.IsNullOrWhiteSpace))
            return Refuse(row, TooManyCells(row, cells.Length));
        var body = _header.ToJson(cells);
        if (body.Length > _input.MaxBytes)
            return Refuse(row, $"{row.Name} is, as JSON, longer than the limit of {_input.MaxBytes} bytes.");
        if (cells.Length == 1 && _header.Columns > 1)
            WarnOnceOfLoneCell(row);
        return new InputRecord(row.FirstLine, row.LastLine, body);
    }

    private string TooManyCells(CsvRow row, int cells) =>
        $"{row.Name} has {cells} cells, but the header in line {_header!.Layout.HeaderLine} has {_header.Columns}. Put "
        + $"quotes around a cell that holds the delimiter, or name the header with {_input.Options.Prefix}header-line.";

    private static InputRecord Refuse(CsvRow row, string problem) => new(row.FirstLine, row.LastLine, [], problem);
}
