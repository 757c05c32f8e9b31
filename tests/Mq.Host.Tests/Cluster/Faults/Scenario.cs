using Mq.Host.Tests.Crashes;
using Mq.Host.Tests.Crashes.Orders;
using Mq.Testing;
using Xunit.Abstractions;

namespace Mq.Host.Tests.Cluster.Faults;

/// <summary>Replicas under load, with a database of their own, and the verdict on what the load saw.</summary>
internal sealed class Scenario(Application application, int count, ITestOutputHelper output) : IAsyncDisposable
{
    private readonly TempFolder _folder = new();
    private string _database = null!;
    private Load? _load;
    private OrderLoad? _orders;
    private bool _hasPassed;

    public PostgresServer Postgres { get; } = new();

    public PostgresServer? Standby { get; private set; }

    public Network? Network { get; private set; }

    public LoadBalancer Balancer { get; } = new(application);

    public Replicas Replicas { get; private set; } = null!;

    public Recorder Recorder { get; private set; } = null!;

    /// <summary>A deploy starts a new replica before it stops an old one.</summary>
    private int Slots => count + 1;

    public async Task StartAsync(bool withStandby = false, bool inNamespaces = false)
    {
        await Postgres.InitializeAsync();
        _database = await Postgres.NewDatabaseAsync();
        if (inNamespaces)
        {
            Network = new Network(Slots);
            await Postgres.ListenAlsoOnAsync(Network.Database);
            _database = _database.Replace("127.0.0.1", Network.Database, StringComparison.Ordinal);
        }
        if (withStandby)
        {
            Standby = await Postgres.AddSynchronousStandbyAsync();
            _database = $"{Postgres.WithStandby(_database)};Target Session Attributes=primary";
        }

        var slots = Enumerable.Range(0, Slots).Select(NewSlot).ToList();
        Recorder = new Recorder(slots.Select(slot => slot.Folder));
        Replicas = new Replicas(application, _database, slots);
        await Replicas.StartAsync(count);
        StartLoad();
    }

    public void Report(string line) => output.WriteLine($"{DateTime.UtcNow:HH:mm:ss.fff} {line}");

    /// <summary>Whether the database still lists all these replicas as nodes.</summary>
    public async Task<bool> AreListedAsync(IEnumerable<Replica> replicas)
    {
        var listed = await PostgresServer.QueryAsync(_database, "SELECT string_agg(id, ' ') FROM mq_node");
        return replicas.All(replica => $"{listed}".Contains($"@{replica.Node}#", StringComparison.Ordinal));
    }

    /// <summary>Waits until workers have finished more deliveries, in every queue.</summary>
    public Task ProgressAsync() =>
        Task.WhenAll(_load!.ProgressAsync(50), _orders?.ProgressAsync(5) ?? Task.CompletedTask);

    /// <summary>Lets each fault strike a whole cluster at work, and then judges all that the load saw.</summary>
    public async Task RunAsync(IEnumerable<Func<Task>> faults)
    {
        foreach (var fault in faults)
        {
            await Replicas.StartAsync(count - Replicas.InService.Count);
            await Replicas.SpreadAsync();
            await ProgressAsync();
            await fault();
        }
        await ProgressAsync();

        var ordersDrained = _orders?.DrainAsync(() => ShopRecords.IsOutboxEmptyAsync(_database));
        var history = await _load!.DrainAsync();
        Judge("The diamond", history, Checker.Check(history));
        if (ordersDrained is not null)
        {
            var seen = await ordersDrained;
            var audit = await Replicas.GetAsync($"{OrderLoad.Route}/audit");
            var shop = await ShopRecords.ReadAsync(_database, audit);
            Judge("The orders", seen, OrderChecker.Check(seen, shop));
        }
        // Sharding forces out a partition that does not hand over, so only its warning tells of one.
        Assert.DoesNotContain("handOffStopMessage", Replicas.Logs(), StringComparison.Ordinal);
        _hasPassed = true;
    }

    public async ValueTask DisposeAsync()
    {
        _load?.Dispose();
        _orders?.Dispose();
        if (Replicas is not null)
        {
            if (!_hasPassed)
                output.WriteLine(string.Join('\n', Replicas.Logs().Split('\n').Where(IsNoRetry)));
            await Replicas.DisposeAsync();
        }
        Balancer.Dispose();
        await Postgres.DisposeAsync();
        Network?.Dispose();
        _folder.Dispose();
    }

    // The load fails hundreds of attempts on purpose.
    private static bool IsNoRetry(string line) => !line.Contains("failed, retry in", StringComparison.Ordinal);

    private Slot NewSlot(int number)
    {
        var folder = Directory.CreateDirectory(_folder[$"{number}"]).FullName;
        if (Network is null)
            return new Slot(folder, "127.0.0.1", Enter: []);
        return new Slot(folder, Network.Addresses[number], Network.Enter(Network.Addresses[number]));
    }

    private void StartLoad()
    {
        var seed = LongForm.Setting("MQ_SEED") ?? 1;
        var api = new Caller(() => [.. Replicas.InService.Select(Replicas.ApiOf)], Balancer);
        _load = new Load(api, Recorder, seed, application.Pulled, inCluster: true);
        if (application is ShopApplication)
            _orders = new OrderLoad(() => [.. Replicas.InService.Select(replica => replica.Url)], Balancer);
    }

    private void Judge(string what, History history, Verdict verdict)
    {
        var tally = new Tally();
        tally.Add(history, verdict);
        Report($"{what}:\n{tally}");
        Assert.True(verdict.Violations.Count == 0, string.Join('\n', verdict.Violations.Take(20)));
    }
}
