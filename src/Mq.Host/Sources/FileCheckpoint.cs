using System.Text.Json;
using Mq.Host.FileSystem;
using Mq.Host.Text;

namespace Mq.Host.Sources;

/// <summary>
/// How far a file source has read. It is committed together with the lines before it. Its JSON is part of the stored
/// format: add properties, but never rename one.
/// </summary>
internal sealed record FileCheckpoint
{
    private const int CurrentVersion = 1;

    public int Version { get; init; } = CurrentVersion;

    /// <summary>The file's <see cref="FileIdentity"/>.</summary>
    public string File { get; init; } = "";

    /// <summary>Bytes that have been dealt with.</summary>
    public long Offset { get; init; }

    /// <summary>Line ends before the offset.</summary>
    public long Lines { get; init; }

    /// <summary>See <see cref="LinePosition.AfterCr"/>.</summary>
    public bool AfterCr { get; init; }

    /// <summary>See <see cref="SourceFile.Fingerprint"/>.</summary>
    public string? Fingerprint { get; init; }

    /// <summary>The file's length when last seen, to say how much was lost if it vanishes.</summary>
    public long Length { get; init; }

    /// <summary>When the file was last written, to find the files that were rotated after it.</summary>
    public DateTime Modified { get; init; }

    /// <summary>The file was deleted and read to its end, so the next is a new one even if it begins alike.</summary>
    public bool Ended { get; init; }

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
            throw new IOException("its stored position is not one that this version of mq can read.", e);
        }
    }

    public static FileCheckpoint At(SourceFile file, LinePosition position) =>
        new()
        {
            File = file.Identity,
            Offset = position.Offset,
            Lines = position.Lines,
            AfterCr = position.AfterCr,
            Fingerprint = file.Fingerprint(position.Offset),
            Length = file.Length,
            Modified = file.Modified,
        };

    public LinePosition ToPosition() => new(Offset, Lines, AfterCr);

    /// <summary>Whether the file has the content that was read, even if it is another file.</summary>
    public bool Matches(SourceFile file)
    {
        var fingerprint = file.Fingerprint(Offset);
        return fingerprint is not null && fingerprint == Fingerprint;
    }

    public string ToJson() => JsonSerializer.Serialize(this, JsonSerializerOptions.Web);
}
