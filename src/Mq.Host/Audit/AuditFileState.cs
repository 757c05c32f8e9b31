using System.Text.Json;

namespace Mq.Host.Audit;

/// <summary>
/// How far <c>audit.file</c> is complete. It is kept beside the store, so that the two are moved or deleted together.
/// </summary>
/// <param name="File">The identity of the file.</param>
/// <param name="Length">Its length after the last whole batch. Anything beyond was torn by a crash.</param>
/// <param name="Positions">For each queue, the last entry within that length.</param>
/// <param name="Writing">
/// A host is writing the file, or crashed while it was. Bytes beyond the length are then its own.
/// </param>
internal sealed record AuditFileState(string File, long Length, Dictionary<string, string> Positions, bool Writing)
{
    private const string FileName = "audit-file.json";

    /// <summary>Tells this state from that of another host, which may have written the same file since.</summary>
    public string Writer { get; init; } = Guid.NewGuid().ToString("N");

    /// <summary>What was last saved in <paramref name="folder"/>. With no folder, nothing is ever saved.</summary>
    public static AuditFileState Load(string? folder)
    {
        var path = folder is null ? null : Path.Combine(folder, FileName);
        if (!System.IO.File.Exists(path))
            return new AuditFileState(File: "", Length: 0, Positions: [], Writing: false);
        try
        {
            var json = System.IO.File.ReadAllBytes(path);
            var state = JsonSerializer.Deserialize<AuditFileState>(json, JsonSerializerOptions.Web);
            if (state?.Positions is null)
                throw new JsonException();
            return state;
        }
        catch (JsonException e)
        {
            throw new IOException($"{path} is damaged. Delete it to write the whole audit log again.", e);
        }
    }

    /// <summary>Replaces the saved state atomically.</summary>
    public void Save(string? folder)
    {
        if (folder is null)
            return;
        var path = Path.Combine(folder, FileName);
        var temporary = path + ".new";
        using (var file = System.IO.File.Create(temporary))
        {
            JsonSerializer.Serialize(file, this, JsonSerializerOptions.Web);
            file.Flush(flushToDisk: true);
        }
        System.IO.File.Move(temporary, path, overwrite: true);
    }
}
