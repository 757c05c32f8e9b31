using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;
using Mq.Host.Formats;

namespace Mq.Host.Sources;

/// <summary>
/// How far one of a wildcard's files has been read: a <see cref="FileCheckpoint"/> in at most 270 bytes of JSON. That
/// JSON is part of the stored format: add properties, but never rename one.
/// </summary>
internal sealed record RememberedFile(
    [property: JsonPropertyName("f")] string File,
    [property: JsonPropertyName("n")] string Name,
    [property: JsonPropertyName("o")] long Offset,
    [property: JsonPropertyName("l")] long Lines,
    [property: JsonPropertyName("c")] bool AfterCr,
    [property: JsonPropertyName("h")] string? Fingerprint,
    [property: JsonPropertyName("u")] long UnreadBytes,
    [property: JsonPropertyName("m")] long ModifiedSeconds,
    [property: JsonPropertyName("a")] bool InArray,
    [property: JsonPropertyName("r")] long HeaderLine,
    [property: JsonPropertyName("d")] char Delimiter
)
{
    private const int MaxNameBytes = 64;
    private const int FingerprintLength = 16;

    public static JsonSerializerOptions Json { get; } =
        new()
        {
            DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingDefault,
            Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        };

    /// <summary>As much of a name's end as is stored.</summary>
    public static string Shorten(string name)
    {
        name = name[Math.Max(0, name.Length - MaxNameBytes)..];
        while (char.IsLowSurrogate(name[0]) || JsonSerializer.SerializeToUtf8Bytes(name, Json).Length > MaxNameBytes)
            name = name[1..];
        return name;
    }

    public static long SecondsOf(DateTime time) => new DateTimeOffset(time, TimeSpan.Zero).ToUnixTimeSeconds();

    public static RememberedFile Of(string name, FileCheckpoint checkpoint) =>
        new(
            checkpoint.File,
            Shorten(name),
            checkpoint.Offset,
            checkpoint.Lines,
            checkpoint.AfterCr,
            checkpoint.Fingerprint?[..FingerprintLength],
            checkpoint.UnreadBytes,
            SecondsOf(checkpoint.Modified),
            checkpoint.InArray,
            checkpoint.Csv?.HeaderLine ?? 0,
            checkpoint.Csv?.Delimiter ?? default
        );

    public FileCheckpoint ToCheckpoint() =>
        new()
        {
            File = File,
            Offset = Offset,
            Lines = Lines,
            AfterCr = AfterCr,
            Fingerprint = Fingerprint,
            Length = Offset + UnreadBytes,
            Modified = DateTimeOffset.FromUnixTimeSeconds(ModifiedSeconds).UtcDateTime,
            InArray = InArray,
            Csv = HeaderLine > 0 ? new CsvLayout(HeaderLine, Delimiter) : null,
        };
}
