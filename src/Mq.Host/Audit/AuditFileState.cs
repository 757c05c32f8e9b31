using System.Text.Json;

namespace Mq.Host.Audit;

/// <summary>How far <c>audit.file</c> is complete. It is kept beside the store, so that the two are moved or deleted together.</summary>
/// <param name="File">The identity of the file.</param>
/// <param name="Length">Its length after the last whole batch. Anything beyond was torn by a crash.</param>
/// <param name="Positions">For each queue, the last entry within that length.</param>
/// <param name="Writing">A run had the file open and did not end cleanly, so bytes beyond the length are its own.</param>
internal sealed record AuditFileState(string File, long Length, Dictionary<string, string> Positions, bool Writing)
{
    private const string Name = "audit-file.json";

    /// <summary>What was last saved in <paramref name="folder"/>. With no folder, nothing is ever saved.</summary>
    public static AuditFileState Load(string? folder)
    {
        var path = folder is null ? null : Path.Combine(folder, Name);
        if (!System.IO.File.Exists(path))
            return new AuditFileState("", 0, [], false);
        try
        {
            return
                JsonSerializer.Deserialize<AuditFileState>(System.IO.File.ReadAllBytes(path), JsonSerializerOptions.Web)
                    is { Positions: not null } state
                ? state
                : throw new JsonException();
        }
        catch (JsonException e)
        {
            throw new IOException($"{path} is damaged. Delete it to write the whole audit log again.", e);
        }
    }

    /// <summary>Replaces what was saved, all at once.</summary>
    public void Save(string? folder)
    {
        if (folder is null)
            return;
        var path = Path.Combine(folder, Name);
        using (var file = System.IO.File.Create(path + ".new"))
        {
            JsonSerializer.Serialize(file, this, JsonSerializerOptions.Web);
            file.Flush(flushToDisk: true);
        }
        System.IO.File.Move(path + ".new", path, overwrite: true);
    }
}
