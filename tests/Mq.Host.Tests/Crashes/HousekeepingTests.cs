using Mq.Testing;
using Xunit.Abstractions;

namespace Mq.Host.Tests.Crashes;

/// <summary>
/// A small queue's snapshots are too short for a random kill to hit often, so these kills are aimed. MQ_KILLS sets how
/// many.
/// </summary>
public sealed class HousekeepingTests(ITestOutputHelper output) : IAsyncLifetime
{
    private const string Route = "/v1/queues/q";
    private const string Oldest = "SELECT min(sequence_number) FROM mq_journal WHERE persistence_id = 'mq/q/0'";
    private const string Latest = "SELECT max(sequence_number) FROM mq_journal WHERE persistence_id = 'mq/q/0'";
    private const string Pointer = "SELECT sequence_number FROM mq_snapshot";

    private readonly Dictionary<string, string> _kept = [];
    private readonly List<string> _cancelled = [];
    private HostProcess _host = null!;

    public async Task InitializeAsync() =>
        _host = await HostProcess.StartAsync("mq { audit.keep = 1s, queues.q.consumers.work.type = pull }");

    public async Task DisposeAsync() => await _host.DisposeAsync();

    [ToolFact("sh")]
    public async Task A_kill_in_a_snapshot_or_a_clean_up_loses_nothing_and_revives_nothing()
    {
        foreach (var name in Enumerable.Range(0, 500).Select(number => $"backlog{number}-60000"))
            _kept.Add(await _host.PublishAsync("q", Diamond.BodyOf(name)), name);

        var (aimed, hits, kills) = (LongForm.Setting("MQ_KILLS") ?? 2, 0, 0);
        for (; hits < aimed; kills++)
        {
            Assert.True(kills < 10 * aimed, $"Only {hits} of {kills} kills hit their moment.");
            hits += await KillAsync(inSnapshot: hits % 2 == 0) ? 1 : 0;
        }

        using var caller = new Caller(() => [_host.Url]);
        foreach (var (id, name) in _kept)
        {
            var message = await _host.GetAsync($"{Route}/messages/{id}");
            Assert.Equal(("pending", name), (message.Text("state"), Diamond.NameOf(message.Text("body")!)));
        }
        foreach (var id in _cancelled)
            Assert.True(
                await caller.CallAsync($"{Route}/messages/{id}") is var answer
                    && (answer.Code == "not-found" || answer.Text("state") == "cancelled"),
                id
            );
        output.WriteLine(
            $"{kills} kills, of which {hits} hit a snapshot or a clean-up in turn; {_kept.Count} messages kept, {_cancelled.Count} cancelled"
        );
    }

    /// <summary>
    /// Kills the host under load and starts it again. Returns whether the work was still unfinished at its death.
    /// </summary>
    private async Task<bool> KillAsync(bool inSnapshot)
    {
        using var database = new Database(_host);
        var (read, oldest, began) = (database.Run(Latest), database.Run(Oldest), 0L);
        var load = LoadAsync();
        await Patiently.UntilAsync("the moment comes", () =>
            load.IsCompleted || (inSnapshot ? SnapshotHasBegun() : CleanUpHasBegun())
        );
        Assert.Equal(137, (await _host.KillAsync()).ExitCode);
        var hit = IsUnfinished();
        await load;
        await _host.StartAsync();
        return hit;

        bool IsUnfinished() =>
            inSnapshot ? began > database.Run(Pointer) : database.Run(Oldest) < database.Run(Pointer);

        // A snapshot's first record, of kind 7, follows the 37 bytes of a commit's header.
        bool SnapshotHasBegun()
        {
            (var from, read) = (read, database.Run(Latest));
            began = database.Run($"{Latest} AND sequence_number > {from} AND substr(message, 38, 1) = x'07'");
            return IsUnfinished();
        }

        bool CleanUpHasBegun()
        {
            (var before, oldest) = (oldest, database.Run(Oldest));
            return oldest > before && IsUnfinished();
        }
    }

    // Large messages come and go, which brings snapshots, and small ones stay.
    private async Task LoadAsync()
    {
        try
        {
            while (true)
            {
                var passing = await _host.PublishAsync("q", new string('x', 500_000));
                (await _host.Http.DeleteAsync($"{Route}/messages/{passing}")).EnsureSuccessStatusCode();
                _cancelled.Add(passing);
                var name = $"load{_kept.Count}-10";
                _kept.Add(await _host.PublishAsync("q", Diamond.BodyOf(name)), name);
            }
        }
        catch (Exception e) when (e is HttpRequestException { StatusCode: null } or System.Net.Sockets.SocketException)
        {
            // The host was killed, and nothing is known of that last request.
        }
    }
}
