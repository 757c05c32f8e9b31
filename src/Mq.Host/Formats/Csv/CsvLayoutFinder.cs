using Mq.Host.Text;

namespace Mq.Host.Formats;

/// <summary>Finds a CSV file's header and delimiter in its first lines, below any title.</summary>
internal sealed class CsvLayoutFinder
{
    private const string DelimiterDirective = "sep=";

    private readonly List<SampleRow> _rows = [];
    private readonly bool _headerIsNamed;
    private string _delimiters = CsvDialect.Delimiters;

    /// <param name="lines">The first lines.</param>
    /// <param name="headerIsNamed">The user has said that the first of them is the header.</param>
    public CsvLayoutFinder(IEnumerable<TextLine> lines, bool headerIsNamed)
    {
        _headerIsNamed = headerIsNamed;
        var joiner = new CsvRowJoiner(CsvDialect.Delimiters, trimsCells: true, int.MaxValue);
        var followsEmptyRow = false;
        foreach (var line in lines)
        {
            // A row that is not valid text still shows how many cells the table has.
            if (joiner.Add(line with { Problem = null }) is not { } row || TakeDirective(row.Text))
                continue;
            var isEmpty = row.FirstLine == line.Number && IsEmptyRow(line);
            if (!isEmpty)
                _rows.Add(new SampleRow(row.FirstLine, row.Text, followsEmptyRow));
            followsEmptyRow = isEmpty;
        }
        if (joiner.OpenRowLine is { } openRow && _rows.Count == 0)
            _rows.Add(new SampleRow(openRow, Text: "", followsEmptyRow));
    }

    /// <summary>The first line that is neither empty nor a directive; null if there is none.</summary>
    public long? FirstRowLine => _rows.Count > 0 ? _rows[0].Line : null;

    /// <summary>There is only one row, with one cell of text. It may be a title as well as a header.</summary>
    public bool HasOnlyOneCell => _rows.Count == 1 && BestSplitOf(0) is null;

    public static bool IsEmptyRow(TextLine line)
    {
        var quotes = line.Text.AsSpan().Count((byte)'"');
        return line.Problem is null && quotes % 2 == 0 && !line.Text.AsSpan().ContainsAnyExcept(" \t;,\""u8);
    }

    /// <summary>Null if there is no row, or if more rows could change the answer.</summary>
    /// <param name="isComplete">No more rows will be looked at.</param>
    public CsvLayout? Find(bool isComplete)
    {
        var header = FindHeader();
        var hasNextRow = header is not null && header.Index + 1 < _rows.Count;
        if (header is not null && (hasNextRow || isComplete))
            return new CsvLayout(_rows[header.Index].Line, header.Delimiter);
        return isComplete && _rows.Count > 0 ? new CsvLayout(_rows[0].Line, DelimiterOfOneColumn()) : null;
    }

    /// <summary>Why the layout's header may not be one, as the end of a sentence; null if it looks like one.</summary>
    public string? DoubtAbout(CsvLayout layout)
    {
        var header = CandidateOf(_rows.FindIndex(row => row.Line == layout.HeaderLine), layout.Delimiter);
        if (header.Cells is [var only] && only.Contains('|'))
            return "it has only one column. If | separates the cells, add the first line sep=|";
        if (header.Cells.Any(IsNumberButNoYear))
            return "it has a number for a name. If it is a row, add a line of names above it";
        var next = header.Index + 1 < _rows.Count ? Split(header.Index + 1, layout.Delimiter) : [];
        if (next.Length == header.Cells.Length && Width(next) > Width(header.Cells))
            return "the next row has more values than it has names. If it is a title, name the header's line";
        return null;
    }

    // A spreadsheet pads a single column too, as in "name;;".
    private char DelimiterOfOneColumn() =>
        _rows[0].Text is [.., var last] && _delimiters.Contains(last) ? last : CsvDialect.NoDelimiter;

    // Excel reads and writes a first line such as "sep=;".
    private bool TakeDirective(string row)
    {
        var text = row.Trim('"');
        var isDirective = _rows.Count == 0 && text.StartsWith(DelimiterDirective, StringComparison.OrdinalIgnoreCase);
        if (!isDirective || text[DelimiterDirective.Length..] is not [var delimiter])
            return false;
        if (delimiter == '\t' || (char.IsBetween(delimiter, '!', '~') && delimiter != '"'))
            _delimiters = delimiter.ToString();
        return true;
    }

    private Candidate? FindHeader()
    {
        Candidate? header = null;
        var rowsToTry = _headerIsNamed ? Math.Min(1, _rows.Count) : _rows.Count;
        for (var index = 0; index < rowsToTry; index++)
        {
            var candidate = BestSplitOf(index);
            if (candidate is not null && (header is null ? CanBeFirst(candidate) : Outranks(candidate, header)))
                header = candidate;
        }
        return header;
    }

    // Below a row of one cell, a row of several may just as well be a value with a comma in a file of one column.
    private bool CanBeFirst(Candidate candidate)
    {
        if (candidate.Index == 0)
            return true;
        var isLast = candidate.Index + 1 == _rows.Count;
        return candidate.Cells.Any(HasLetter) && (isLast || Split(candidate.Index + 1, candidate.Delimiter).Length > 1);
    }

    // A title can have several cells too, as in "Orders, March", or be a block of such rows above an empty one.
    private bool Outranks(Candidate candidate, Candidate earlier)
    {
        var hasOnlyNames = candidate.Cells.All(cell => cell.Length == 0 || HasLetter(cell));
        if (!hasOnlyNames || !candidate.FitsNextRow || candidate.Index + 1 == _rows.Count)
            return false;
        var isWider = Width(candidate.Cells) > Width(earlier.Cells);
        if (candidate.Index == earlier.Index + 1 && !earlier.FitsNextRow)
            return isWider || candidate.Delimiter != earlier.Delimiter;
        return isWider && _rows[candidate.Index].FollowsEmptyRow;
    }

    /// <summary>Null if no delimiter gives the row two cells with text.</summary>
    private Candidate? BestSplitOf(int index) =>
        _delimiters
            .Select(delimiter => CandidateOf(index, delimiter))
            .Where(candidate => candidate.Cells.Count(cell => cell.Length > 0) > 1 || IsIndexAndOneColumn(candidate))
            .OrderByDescending(candidate => candidate.FitsNextRow)
            .ThenByDescending(candidate => Width(candidate.Cells))
            .FirstOrDefault();

    // Data frames are saved with a first column that has no name.
    private static bool IsIndexAndOneColumn(Candidate candidate) =>
        candidate is { Index: 0, Cells: ["", not ""], FitsNextRow: true };

    private Candidate CandidateOf(int index, char delimiter)
    {
        var cells = Split(index, delimiter);
        var next = index + 1 < _rows.Count ? Split(index + 1, delimiter) : cells;
        var fitsNextRow = next.Length == cells.Length && Width(next) <= Width(cells);
        return new Candidate(index, delimiter, cells, fitsNextRow);
    }

    private string[] Split(int index, char delimiter)
    {
        using var dialect = new CsvDialect(delimiter, trimsCells: true);
        return dialect.Split(_rows[index].Text);
    }

    /// <summary>The number of cells, less the empty ones at the end.</summary>
    private static int Width(string[] cells) => Array.FindLastIndex(cells, cell => cell.Length > 0) + 1;

    private static bool HasLetter(string cell) => cell.Any(char.IsLetter);

    private static bool IsNumberButNoYear(string cell)
    {
        var isYear = int.TryParse(cell, out var number) && number is >= 1900 and <= 2100;
        return cell.Any(char.IsDigit) && !HasLetter(cell) && !isYear;
    }

    private sealed record SampleRow(long Line, string Text, bool FollowsEmptyRow);

    /// <summary>A row of the sample, as one delimiter splits it.</summary>
    private sealed record Candidate(int Index, char Delimiter, string[] Cells, bool FitsNextRow);
}
