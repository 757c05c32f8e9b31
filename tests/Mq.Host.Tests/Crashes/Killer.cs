using System.Diagnostics;

namespace Mq.Host.Tests.Crashes;

/// <summary>The fault schedule for one host: SIGKILL while it serves, while it starts, and while it recovers.</summary>
internal sealed class Killer(HostProcess host, Recorder recorder, Random random, Tally tally)
{
    private const string Serving = "kills while serving";
    private const string Starting = "kills before the store was open";
    private const string Recovering = "kills in recovery (store open, not ready)";
    private const string Stalled = "starts that timed out in a stall";

    private static readonly string[] Cycle = [Serving, Recovering, Serving, Serving, Starting, Serving];

    private volatile string[] _urls = [];
    private int _stalls;
    private TimeSpan _toOpen;
    private TimeSpan _toReady;
    private (long Snapshot, long Oldest) _store = (0, 1);

    /// <summary>Gives the configuration for each start, if that changes.</summary>
    public Func<string>? NextConfig { get; init; }

    public IReadOnlyList<string> Urls() => _urls;

    private bool IsAlive => Directory.Exists($"/proc/{host.Process.Id}");

    private bool IsReady => host.Process.Output.Contains("Mq is ready at ", StringComparison.Ordinal);

    /// <summary>Kills that often, and leaves the host running. A kill that misses its phase is made up for.</summary>
    public async Task RunAsync(Load load, int kills)
    {
        for (var kill = 0; kill < kills; kill++)
        {
            while (await LiveAsync(load, Cycle[kill % Cycle.Length]) != Cycle[kill % Cycle.Length])
                (_toOpen, _toReady) = (_toOpen / 2, _toReady / 2);
        }
        await StartAsync();
    }

    /// <summary>Ends the running host, and returns the phase that it was in.</summary>
    public async Task<string> KillAsync(long launched)
    {
        var (open, began) = (HasStoreOpen(), recorder.Tick());
        _urls = [];
        Finished? end = null;
        for (var tries = 0; end is null; tries++)
        {
            try
            {
                end = await host.KillAsync();
            }
            catch (TimeoutException) when (tries < 5)
            {
                // The test itself was frozen.
            }
        }
        var stalled =
            end.ExitCode == 1
            && !IsReady
            && Logged.Timeouts.Any(words => end.Error.Contains(words, StringComparison.OrdinalIgnoreCase));
        Assert.True(end.ExitCode == 137 || stalled, $"The host ended by itself: {end}");
        tally.Add(Stalled, stalled ? 1 : 0);
        _stalls = stalled ? _stalls + 1 : 0;
        Assert.True(_stalls < 3, $"No stall explains three starts in a row: {end}");
        // A stall can fail a commit, and the queue then recovers as after a crash.
        var restarts = (end.Output + end.Error).Split(Logged.Restart).Length - 1;
        tally.Add("recoveries without a kill", restarts);
        recorder.FaultEnded(restarts > 0 ? launched : began, 1 + restarts);
        return stalled ? Stalled
            : IsReady ? Serving
            : open ? Recovering
            : Starting;
    }

    private async Task<string> LiveAsync(Load load, string aim)
    {
        var launched = recorder.Tick();
        if (aim == Serving)
        {
            await StartAsync();
            await load.ProgressAsync(random.Next(20, 300));
            LookAtStore();
        }
        else
            Launch();
        if (aim == Recovering)
            await AwaitAsync("the store is open", HasStoreOpen);
        await Task.Delay(
            random.NextDouble()
                * (
                    aim == Serving ? TimeSpan.FromMilliseconds(100)
                    : aim == Starting ? _toOpen
                    : _toReady
                )
        );
        var hit = await KillAsync(launched);
        if (hit != Stalled)
        {
            tally.Add("kills", 1);
            tally.Add(hit, 1);
        }
        return hit;
    }

    private void Launch()
    {
        if (NextConfig is not null)
            File.WriteAllText(host.PathOf("mq.conf"), NextConfig());
        host.Launch();
    }

    private async Task StartAsync()
    {
        while (true)
        {
            Launch();
            _toOpen = await AwaitAsync("the store is open", HasStoreOpen);
            _toReady = await AwaitAsync("the host is ready", () => IsReady);
            if (IsReady)
                break;
            await KillAsync(recorder.Tick());
        }
        await host.ReadyAsync();
        _urls = [host.Url];
    }

    private async Task<TimeSpan> AwaitAsync(string what, Func<bool> condition)
    {
        var clock = Stopwatch.StartNew();
        await Patiently.UntilAsync(what, () => !IsAlive || condition());
        return TimeSpan.FromSeconds(Math.Min(clock.Elapsed.TotalSeconds, 30));
    }

    // SQLite maps this file when it first reads the database.
    private bool HasStoreOpen()
    {
        try
        {
            return File.ReadAllText($"/proc/{host.Process.Id}/maps").Contains("mq.db-shm", StringComparison.Ordinal);
        }
        catch (IOException)
        {
            return false;
        }
    }

    // Only beside a running host, so that this connection never recovers or checkpoints the log for it.
    private void LookAtStore()
    {
        using var database = new Database(host);
        var before = _store;
        _store = (
            database.Run("SELECT max(sequence_number) FROM mq_snapshot"),
            database.Run("SELECT min(sequence_number) FROM mq_journal")
        );
        tally.Add("lives with a newer snapshot", _store.Snapshot > before.Snapshot ? 1 : 0);
        tally.Add("commits deleted by clean-up", _store.Oldest - before.Oldest);
    }
}
