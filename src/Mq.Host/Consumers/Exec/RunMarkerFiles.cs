namespace Mq.Host.Consumers.Exec;

/// <summary>
/// Keeps an empty file for each running command, named by its run's id, so that a restarted host can kill what the
/// <see cref="ProcessGroupKillSwitch"/> did not reach. Nothing is flushed, because a power cut ends the commands too.
/// </summary>
internal sealed class RunMarkerFiles
{
    private readonly string? _folder;

    /// <param name="dataDir">Null for the memory store, which repeats nothing after a restart.</param>
    public RunMarkerFiles(string? dataDir)
    {
        _folder = dataDir is null || ProcessEntry.Host is null ? null : Path.Combine(dataDir, "exec");
    }

    /// <summary>Records a new run.</summary>
    public Run Add()
    {
        var runId = $"{PrefixOf(ProcessEntry.Host)}{Guid.NewGuid():N}";
        IfUsable(folder =>
        {
            Directory.CreateDirectory(folder);
            File.OpenHandle(Path.Combine(folder, runId), FileMode.CreateNew, FileAccess.Write).Dispose();
        });
        return new Run(this, runId);
    }

    private void Remove(string runId) => IfUsable(folder => File.Delete(Path.Combine(folder, runId)));

    private static string PrefixOf(ProcessEntry? host) => host is null ? "" : $"{host.Id}-{host.StartTime}-";

    // The nodes of a cluster may share a data folder.
    private static bool HasRunningHost(string runId) =>
        int.TryParse(runId.Split('-')[0], out var hostId)
        && ProcessEntry.Read(hostId) is { } host
        && runId.StartsWith(PrefixOf(host), StringComparison.Ordinal);

    /// <summary>Kills what is left of the runs of dead hosts. It comes before the queues start, and so before any repeat.</summary>
    public async Task KillLeftoversAsync()
    {
        var runIds = new List<string>();
        IfUsable(folder => runIds.AddRange(new DirectoryInfo(folder).EnumerateFiles().Select(file => file.Name)));
        runIds.RemoveAll(HasRunningHost);
        if (runIds.Count == 0)
            return;
        await new ProcessTree(runIds).KillAsync();
        runIds.ForEach(Remove);
    }

    private void IfUsable(Action<string> action)
    {
        if (_folder is null)
            return;
        try
        {
            action(_folder);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // A host on PostgreSQL needs no writable data folder, so its commands must run without one.
        }
    }

    /// <summary>One run of a command, recorded until this is disposed.</summary>
    public sealed class Run(RunMarkerFiles records, string id) : IDisposable
    {
        public string Id => id;

        public void Dispose() => records.Remove(id);
    }
}
