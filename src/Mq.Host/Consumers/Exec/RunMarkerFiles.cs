namespace Mq.Host.Consumers.Exec;

/// <summary>
/// Keeps an empty file for each running command, named by its run's id, so that a restarted host can kill what the
/// <see cref="ProcessGroupKillSwitch"/> did not reach. Nothing is flushed, because a power cut ends the commands too.
/// </summary>
internal sealed class RunMarkerFiles
{
    // Null if no markers are kept.
    private readonly string? _folder;

    /// <param name="dataDir">Null for the memory store, which repeats nothing after a restart.</param>
    public RunMarkerFiles(string? dataDir)
    {
        if (dataDir is not null && ProcessEntry.Host is not null)
            _folder = Path.Combine(dataDir, "exec");
    }

    /// <summary>Gives a new run its id, and creates its marker file.</summary>
    public Marker Create()
    {
        var runId = $"{RunIdPrefix(ProcessEntry.Host)}{Guid.NewGuid():N}";
        TryInFolder(folder =>
        {
            Directory.CreateDirectory(folder);
            File.OpenHandle(Path.Combine(folder, runId), FileMode.CreateNew, FileAccess.Write).Dispose();
        });
        return new Marker(this, runId);
    }

    /// <summary>
    /// Kills the commands that dead hosts left running. Call it before the queues start, so that no command runs beside
    /// its own redelivery.
    /// </summary>
    public async Task KillOrphansAsync()
    {
        var runIds = new List<string>();
        TryInFolder(folder => runIds.AddRange(new DirectoryInfo(folder).EnumerateFiles().Select(file => file.Name)));
        // The nodes of a cluster may share a data folder.
        runIds.RemoveAll(HasRunningHost);
        if (runIds.Count == 0)
            return;
        await new ProcessTree(runIds).KillAsync();
        runIds.ForEach(Delete);
    }

    private static string RunIdPrefix(ProcessEntry? host) => host is null ? "" : $"{host.Id}-{host.StartTime}-";

    private static bool HasRunningHost(string runId)
    {
        if (!int.TryParse(runId.Split('-')[0], out var hostId))
            return false;
        var host = ProcessEntry.Read(hostId);
        return host is not null && runId.StartsWith(RunIdPrefix(host), StringComparison.Ordinal);
    }

    private void Delete(string runId) => TryInFolder(folder => File.Delete(Path.Combine(folder, runId)));

    private void TryInFolder(Action<string> action)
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

    /// <summary>The marker file of one run of a command. Disposing it deletes the file.</summary>
    public sealed class Marker(RunMarkerFiles files, string runId) : IDisposable
    {
        public string RunId => runId;

        public void Dispose() => files.Delete(runId);
    }
}
