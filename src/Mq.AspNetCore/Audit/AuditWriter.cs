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

/// <summary>
/// Writes audit entries as JSON Lines or CSV. It buffers: call <see cref="FlushAsync"/> at the end, and whenever a
/// follower should see them.
/// </summary>
/// <param name="stream">Written only asynchronously, and not closed.</param>
/// <param name="format">JSON Lines or CSV.</param>
/// <param name="header">CSV begins with the columns' names. False when appending.</param>
/// <param name="withQueue">Adds the field <c>queue</c>, for a file that several queues share.</param>
internal sealed class AuditWriter(Stream stream, AuditFormat format, bool header = true, bool withQueue = false)
{
    private const int BufferBytes = 32 << 10;

    private static readonly JsonWriterOptions JsonOptions = new()
    {
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
    };

    // A spreadsheet would run a field that starts like a formula; the library puts an apostrophe before it.
    private static readonly CsvConfiguration CsvOptions = new(CultureInfo.InvariantCulture)
    {
        InjectionOptions = InjectionOptions.Escape,
    };

    private static readonly Field[] Fields =
    [
        new("time", entry => FormatTime(entry.Time)),
        new("message", entry => entry.Message?.ToString()),
        new("event", entry => entry.Event),
        new("consumer", entry => entry.Consumer),
        new("attempt", entry => entry.Attempt),
        new("started", entry => FormatTime(entry.Started)),
        new("error", entry => entry.Error),
        new("body", BodyAsText, IsOptional: true),
        new("bodyBase64", BodyAsBase64, IsOptional: true),
        new("result", entry => entry.Result, IsOptional: true),
        new("reason", entry => entry.Reason, IsOptional: true),
        new("retryAt", entry => FormatTime(entry.RetryAt), IsOptional: true),
    ];

    // CSV has these in its column "reason". More columns would not fit a file that has been begun, or its readers.
    private static readonly Field[] FieldsWithoutColumn =
    [
        new("by", entry => entry.By, IsOptional: true),
        new("until", entry => FormatTime(entry.Until), IsOptional: true),
        new("at", entry => FormatTime(entry.Content?.At), IsOptional: true),
        new("expires", entry => entry.Content is null ? null : MessageTimes.ExpiresOf(entry.Content), IsOptional: true),
        new("group", entry => entry.Content?.Group, IsOptional: true),
    ];

    private readonly ArrayBufferWriter<byte> _buffer = new();
    private bool _headerDue = header && format == AuditFormat.Csv;

    /// <summary>Makes each JSON line a whole entry, with its position, its detail and all of its message.</summary>
    public bool IsFull { get; init; }

    /// <summary>The media type of the output.</summary>
    public static string ContentType(AuditFormat format) =>
        format == AuditFormat.Csv ? "text/csv; charset=utf-8" : "application/x-ndjson";

    /// <summary>The format that a query or the command line names.</summary>
    public static AuditFormat FormatOf(string? name) =>
        Parameters.Word(name) switch
        {
            null or "jsonl" => AuditFormat.Jsonl,
            "csv" => AuditFormat.Csv,
            _ => throw Parameters.Invalid("format", name!, "jsonl or csv"),
        };

    /// <summary>Adds one entry.</summary>
    public ValueTask WriteAsync(AuditEntry entry, CancellationToken cancellationToken = default) =>
        WriteAsync(entry, queue: null, cancellationToken);

    /// <summary>Adds one entry of <paramref name="queue"/>.</summary>
    public async ValueTask WriteAsync(AuditEntry entry, string? queue, CancellationToken cancellationToken = default)
    {
        AddHeaderOnce();
        if (format == AuditFormat.Csv)
            AddCsvRow(CellsOf(entry), queue);
        else if (IsFull)
            AddFullJsonLine(entry);
        else
            AddJsonLine(entry, queue);
        if (_buffer.WrittenCount >= BufferBytes)
            await FlushAsync(cancellationToken);
    }

    /// <summary>Hands all that was added to the stream; for CSV, the header even if there were no entries.</summary>
    public async ValueTask FlushAsync(CancellationToken cancellationToken = default)
    {
        AddHeaderOnce();
        await stream.WriteAsync(_buffer.WrittenMemory, cancellationToken);
        _buffer.ResetWrittenCount();
        await stream.FlushAsync(cancellationToken);
    }

    private static string? FormatTime(DateTimeOffset? time) =>
        time?.UtcDateTime.ToString("yyyy-MM-dd'T'HH:mm:ss.ffffff'Z'", CultureInfo.InvariantCulture);

    private static string? BodyAsText(AuditEntry entry)
    {
        if (entry.Content is null || !Utf8.IsValid(entry.Content.Body.Span))
            return null;
        return entry.Content.Text;
    }

    private static string? BodyAsBase64(AuditEntry entry)
    {
        if (entry.Content is null || Utf8.IsValid(entry.Content.Body.Span))
            return null;
        return Convert.ToBase64String(entry.Content.Body.Span);
    }

    private static IEnumerable<string?> CellsOf(AuditEntry entry)
    {
        foreach (var field in FieldsWithoutColumn)
        {
            if (field.TextOf(entry) is not { Length: > 0 } text)
                continue;
            var note = $"{field.Name} {text}";
            entry = entry with { Reason = entry.Reason is null ? note : $"{entry.Reason}; {note}" };
        }
        return Fields.Select(field => field.TextOf(entry));
    }

    private void AddHeaderOnce()
    {
        if (_headerDue)
            AddCsvRow(Fields.Select(field => field.Name), "queue");
        _headerDue = false;
    }

    private void AddCsvRow(IEnumerable<string?> cells, string? queue)
    {
        using var text = new StringWriter(CultureInfo.InvariantCulture);
        using (var csv = new CsvWriter(text, CsvOptions, leaveOpen: true))
        {
            foreach (var cell in cells)
                csv.WriteField(cell ?? "");
            if (withQueue)
                csv.WriteField(queue ?? "");
            csv.NextRecord();
        }
        Encoding.UTF8.GetBytes(text.ToString(), _buffer);
    }

    private void AddFullJsonLine(AuditEntry entry)
    {
        using (var json = new Utf8JsonWriter(_buffer, JsonOptions))
            JsonSerializer.Serialize(json, AuditAnswer.Of(entry), WireJson.Api.AuditAnswer);
        _buffer.Write("\n"u8);
    }

    private void AddJsonLine(AuditEntry entry, string? queue)
    {
        using (var json = new Utf8JsonWriter(_buffer, JsonOptions))
        {
            json.WriteStartObject();
            foreach (var field in Fields)
                field.Write(json, entry);
            if (withQueue)
                json.WriteString("queue", queue);
            foreach (var field in FieldsWithoutColumn)
                field.Write(json, entry);
            json.WriteEndObject();
        }
        _buffer.Write("\n"u8);
    }

    /// <summary>
    /// A CSV column, and a JSON property. A JSON line leaves out an optional field that has no value.
    /// </summary>
    private sealed record Field(string Name, Func<AuditEntry, object?> ValueOf, bool IsOptional = false)
    {
        public string? TextOf(AuditEntry entry) => Convert.ToString(ValueOf(entry), CultureInfo.InvariantCulture);

        public void Write(Utf8JsonWriter json, AuditEntry entry)
        {
            var value = ValueOf(entry);
            if (value is int number)
                json.WriteNumber(Name, number);
            else if (value is not null || !IsOptional)
                json.WriteString(Name, (string?)value);
        }
    }
}
