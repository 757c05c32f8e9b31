using System.Text;
using Mq.Host.Formats;
using Mq.Host.Text;

namespace Mq.Host.Tests.Formats;

/// <summary>Reads bytes in a format, and gives each record as its body or as its problem.</summary>
internal sealed class Reading(InputOptions options, int maxBytes = 200)
{
    public static readonly string[] LineEnds = ["\n", "\r\n", "\r"];

    public static InputOptions Lines { get; } = new("--");

    public List<string> Warnings { get; } = [];

    public string FileName { get; init; } = "input";

    private InputContext Input => new(options, FileName, maxBytes, Warnings.Add);

    public static string Show(InputRecord record) => record.Problem ?? Encoding.UTF8.GetString(record.Body);

    public async Task<List<InputRecord>> RecordsAsync(byte[] bytes, int chunk = int.MaxValue) =>
        await new RecordReader(new Trickle(bytes, chunk), Input).ReadAllAsync().ToListAsync();

    public async Task<List<string>> AllAsync(string text) => await AllAsync(Encoding.UTF8.GetBytes(text));

    public async Task<List<string>> AllAsync(byte[] bytes, int chunk = int.MaxValue) =>
        [.. (await RecordsAsync(bytes, chunk)).Select(Show)];

    /// <summary>As a source that is restarted after every record.</summary>
    public async Task<List<string>> AllWithRestartsAsync(byte[] bytes)
    {
        var records = new List<string>();
        var position = default(ReadPosition);
        while (true)
        {
            var reader = RecordReader.Resume(new MemoryStream(bytes), Input, position);
            if ((await reader.ReadAsync() ?? reader.TakeBuffered(InputEnd.Final)) is not { } record)
                return records;
            records.Add(Show(record));
            position = reader.Position;
        }
    }

    /// <summary>Checks the result in every encoding and line end, in pieces of any size, and with restarts.</summary>
    public async Task AlwaysGivesAsync(string text, params string[] expected)
    {
        Encoding[] encodings = [Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode, Encoding.UTF32];
        Assert.Equal(expected, await AllAsync(text));
        foreach (var encoding in encodings)
        {
            foreach (var lineEnd in LineEnds)
            {
                byte[] bytes = [.. encoding.GetPreamble(), .. encoding.GetBytes(text.Replace("\n", lineEnd))];
                Assert.Equal(expected, await AllAsync(bytes));
                Assert.Equal(expected, await AllWithRestartsAsync(bytes));
                // A CSV's header is found in the rows that have come, so a trickle sees less of a long title.
                if (options.Format != InputFormat.Csv || Warnings.Count == 0)
                    Assert.Equal(expected, await AllAsync(bytes, chunk: 1));
            }
        }
    }

    private sealed class Trickle(byte[] bytes, int chunk) : MemoryStream(bytes)
    {
        public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) =>
            base.ReadAsync(buffer[..Math.Min(chunk, buffer.Length)], cancellationToken);
    }
}
