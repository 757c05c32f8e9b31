using System.Buffers;
using System.Globalization;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Unicode;
using CsvHelper;
using CsvHelper.Configuration;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Audit;

/// <summary>The text forms of the audit log.</summary>
internal enum AuditFormat
{
    Jsonl,
    Csv,
}

/// <summary>Writes audit entries as JSON Lines or CSV. It buffers: call <see cref="FlushAsync"/> at the end, and whenever a follower should see them.</summary>
/// <param name="stream">Written only asynchronously, and not closed.</param>
/// <param name="format">The form.</param>
/// <param name="header">CSV begins with the columns' names. False when appending.</param>
/// <param name="withQueue">Adds the field <c>queue</c>, for a file that several queues share.</param>
internal sealed class AuditWriter(Stream stream, AuditFormat format, bool header = true, bool withQueue = false)
{
    private const int BufferBytes = 32 << 10;

    // So many of the fields are in every JSON line; the rest appear only where they apply.
    private const int AlwaysPresent = 7;

    private static readonly JsonWriterOptions Json = new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    // A spreadsheet would run a field that starts like a formula; the library puts an apostrophe before it.
    private static readonly CsvConfiguration Csv = new(CultureInfo.InvariantCulture)
    {
        InjectionOptions = InjectionOptions.Escape,
    };

    private static readonly (string Name, Func<AuditEntry, object?> Value)[] Fields =
    [
        ("time", e => Time(e.Time)),
        ("message", e => e.Message?.ToString()),
        ("event", e => e.Event),
        ("consumer", e => e.Consumer),
        ("attempt", e => e.Attempt),
        ("started", e => Time(e.Started)),
        ("error", e => e.Error),
        ("body", e => e.Content is { } content && Utf8.IsValid(content.Body.Span) ? content.Text : null),
        ("bodyBase64", e =>
            e.Content is { } content && !Utf8.IsValid(content.Body.Span)
                ? Convert.ToBase64String(content.Body.Span)
                : null
        ),
        ("result", e => e.Result),
        ("reason", e => e.Reason),
        ("retryAt", e => Time(e.RetryAt)),
    ];

    private readonly ArrayBufferWriter<byte> _buffer = new();
    private bool _headerDue = header && format == AuditFormat.Csv;

    /// <summary>The media type of the output.</summary>
    public static string ContentType(AuditFormat format) =>
        format == AuditFormat.Csv ? "text/csv; charset=utf-8" : "application/x-ndjson";

    /// <summary>The format that a query or the command line names.</summary>
    public static AuditFormat FormatOf(string? name) =>
        name switch
        {
            null or "jsonl" => AuditFormat.Jsonl,
            "csv" => AuditFormat.Csv,
            _ => throw Parameters.Invalid("format", name, "jsonl or csv"),
        };

    /// <summary>Adds one entry.</summary>
    public ValueTask WriteAsync(AuditEntry entry, CancellationToken cancellationToken = default) =>
        WriteAsync(entry, null, cancellationToken);

    /// <summary>Adds one entry of <paramref name="queue"/>.</summary>
    public async ValueTask WriteAsync(AuditEntry entry, string? queue, CancellationToken cancellationToken = default)
    {
        AddHeader();
        if (format == AuditFormat.Csv)
            AddRow(Fields.Select(field => Convert.ToString(field.Value(entry), CultureInfo.InvariantCulture)), queue);
        else
            AddJson(entry, queue);
        if (_buffer.WrittenCount >= BufferBytes)
            await FlushAsync(cancellationToken);
    }

    /// <summary>Hands all that was added to the stream; for CSV, the header even if there were no entries.</summary>
    public async ValueTask FlushAsync(CancellationToken cancellationToken = default)
    {
        AddHeader();
        await stream.WriteAsync(_buffer.WrittenMemory, cancellationToken);
        _buffer.ResetWrittenCount();
        await stream.FlushAsync(cancellationToken);
    }

    private static string? Time(DateTimeOffset? time) =>
        time?.UtcDateTime.ToString("yyyy-MM-dd'T'HH:mm:ss.ffffff'Z'", CultureInfo.InvariantCulture);

    private void AddHeader()
    {
        if (_headerDue)
            AddRow(Fields.Select(field => field.Name), "queue");
        _headerDue = false;
    }

    private void AddRow(IEnumerable<string?> cells, string? queue)
    {
        using var text = new StringWriter(CultureInfo.InvariantCulture);
        using (var csv = new CsvWriter(text, Csv, leaveOpen: true))
        {
            foreach (var cell in withQueue ? cells.Append(queue) : cells)
                csv.WriteField(cell ?? "");
            csv.NextRecord();
        }
        Encoding.UTF8.GetBytes(text.ToString(), _buffer);
    }

    private void AddJson(AuditEntry entry, string? queue)
    {
        using (var json = new Utf8JsonWriter(_buffer, Json))
        {
            json.WriteStartObject();
            for (var i = 0; i < Fields.Length; i++)
            {
                var value = Fields[i].Value(entry);
                if (value is int number)
                    json.WriteNumber(Fields[i].Name, number);
                else if (value is not null || i < AlwaysPresent)
                    json.WriteString(Fields[i].Name, (string?)value);
            }
            if (withQueue)
                json.WriteString("queue", queue);
            json.WriteEndObject();
        }
        _buffer.Write("\n"u8);
    }
}
