using System.Text.Json;
using System.Text.Json.Serialization;
using Mq.Host.FileSystem;
using Mq.Host.Formats;
using Mq.Host.Text;

namespace Mq.Host.Sources;

/// <summary>
/// How far a file source has read. It is committed together with the lines before it. Its JSON is part of the stored
/// format: add properties, but never rename one.
/// </summary>
internal sealed record FileCheckpoint
{
    private const int CurrentVersion = 1;

    // With every character escaped, a longer path would not fit into a checkpoint.
    private const int MaxTargetLength = 2000;

    public int Version { get; init; } = CurrentVersion;

    /// <summary>The file's <see cref="FileIdentity"/>.</summary>
    public string File { get; init; } = "";

    /// <summary>Bytes that have been dealt with.</summary>
    public long Offset { get; init; }

    /// <summary>Line ends before the offset.</summary>
    public long Lines { get; init; }

    /// <summary>See <see cref="TextPosition.AfterCr"/>.</summary>
    public bool AfterCr { get; init; }

    /// <summary>A <see cref="SourceFile.Fingerprint"/>, or the start of one.</summary>
    public string? Fingerprint { get; init; }

    /// <summary>
    /// The file's length when last seen, to say how much was lost if it vanishes. It is the offset if no record
    /// follows.
    /// </summary>
    public long Length { get; init; }

    /// <summary>When the file was last written, to find the files that were rotated after it.</summary>
    public DateTime Modified { get; init; }

    /// <summary>The file was deleted and read to its end, so the next is a new one even if it begins alike.</summary>
    public bool Ended { get; init; }

    /// <summary>Where the file was found, if that is not the source's path: behind a link, or rotated.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public string? Target { get; init; }

    /// <summary>See <see cref="ReadPosition.InArray"/>.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool InArray { get; init; }

    /// <summary>See <see cref="ReadPosition.Csv"/>.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public CsvLayout? Csv { get; init; }

    [JsonIgnore]
    public long UnreadBytes => Math.Max(0, Length - Offset);

    /// <summary>The checkpoint's name. It has no folder in it, so a project can be moved.</summary>
    public static string NameFor(string path)
    {
        var name = $"source.file:{Path.GetFileName(path)}";
        return name[..Math.Min(name.Length, Limits.KeyLength)];
    }

    public static FileCheckpoint Parse(string json)
    {
        try
        {
            var checkpoint = JsonSerializer.Deserialize<FileCheckpoint>(json, JsonSerializerOptions.Web);
            if (checkpoint is null || checkpoint.Version != CurrentVersion || checkpoint.Offset < 0)
                throw new JsonException();
            return checkpoint;
        }
        catch (JsonException e)
        {
            throw Unreadable(e);
        }
    }

    public static IOException Unreadable(JsonException cause) =>
        new("its stored position is not one that this version of mq can read.", cause);

    public static FileCheckpoint At(SourceFile file, ReadPosition position) =>
        new()
        {
            File = file.Identity,
            Offset = position.Text.Offset,
            Lines = position.Text.Lines,
            AfterCr = position.Text.AfterCr,
            Fingerprint = file.Fingerprint(position.Text.Offset),
            Length = file.Length,
            Modified = file.Modified,
            InArray = position.InArray,
            Csv = position.Csv,
        };

    /// <summary>A checkpoint that only serves to recognise the content before <paramref name="offset"/>.</summary>
    public static FileCheckpoint At(SourceFile file, long offset) =>
        At(file, new ReadPosition(new TextPosition(offset, Lines: 0, AfterCr: false)));

    public FileCheckpoint FoundAt(string realPath, string sourcePath) =>
        this with
        {
            Target = realPath != sourcePath && realPath.Length <= MaxTargetLength ? realPath : null,
        };

    public ReadPosition ToPosition() => new(new TextPosition(Offset, Lines, AfterCr), InArray, Csv);

    /// <summary>Whether the file has the content that was read, even if it is another file.</summary>
    public bool Matches(SourceFile file)
    {
        var fingerprint = file.Fingerprint(Offset);
        return Fingerprint is not null && fingerprint?.StartsWith(Fingerprint, StringComparison.Ordinal) == true;
    }

    /// <summary>What to tell the user if the file no longer has the content that was read.</summary>
    public string DescribeLoss() =>
        $"the file was truncated, rewritten or removed after line {Lines}; "
        + $"what takes its place is read from the first line. {DescribeUnread(UnreadBytes)}";

    public static string DescribeUnread(long bytes) =>
        bytes > 0
            ? $"At least {bytes} bytes that had not been read are lost."
            : "Lines added just before that, if any, are lost.";

    public string ToJson() => JsonSerializer.Serialize(this, JsonSerializerOptions.Web);
}
