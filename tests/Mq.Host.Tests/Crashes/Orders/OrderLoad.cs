using System.Globalization;
using System.Text.Json;

namespace Mq.Host.Tests.Crashes.Orders;

/// <summary>
/// The web shop's customers and its warehouse. Each order has a total of its own, which names it even if its customer
/// got no answer.
/// </summary>
internal sealed class OrderLoad : IDisposable
{
    public const string Route = "/v1/queues/orders";

    private const string Queue = $"/mq{Route}";

    private readonly Recorder _recorder = new(folders: []);
    private readonly Caller _caller;
    private readonly Task[] _customers;
    private readonly Task[] _packers;
    private volatile bool _draining;
    private volatile bool _drained;
    private int _placed;
    private int _shipped;

    public OrderLoad(Func<IReadOnlyList<string>> urls, HttpMessageHandler through)
    {
        _caller = new Caller(urls, through) { MediaType = "application/json" };
        _customers = [OrderAsync(), OrderAsync()];
        _packers = [ShipAsync(), ShipAsync()];
    }

    public static string NameOf(decimal total) => total.ToString("F4", CultureInfo.InvariantCulture);

    public static string NameInBody(string body) => NameOf(JsonElement.Parse(body).GetProperty("total").GetDecimal());

    /// <summary>It tells which attempt's result the shop has recorded.</summary>
    public static string TrackingNumberOf(string? message, int attempt) => $"parcel-{message}-{attempt}";

    public Task ProgressAsync(int orders)
    {
        var goal = _shipped + orders;
        return UntilAsync("orders are shipped", () => Task.FromResult(_shipped >= goal));
    }

    /// <summary>Stops ordering, and ships until the outbox and then the queue are empty.</summary>
    public async Task<History> DrainAsync(Func<Task<bool>> isOutboxEmpty)
    {
        _draining = true;
        await Task.WhenAll(_customers);
        await UntilAsync("the outbox is empty", isOutboxEmpty);
        await UntilAsync("every order has ended", async () =>
            await _caller.CallAsync(Queue) is { Told: Told.Yes } status
            && status.Json.GetProperty("depth").GetInt32() == 0
        );
        _drained = true;
        await Task.WhenAll(_packers);
        return _recorder.ToHistory(blamed: []);
    }

    public void Dispose() => _caller.Dispose();

    private Task UntilAsync(string what, Func<Task<bool>> condition) => Patiently.UntilAsync(what, async () =>
        {
            await Task.WhenAll(_customers.Concat(_packers).Where(task => task.IsFaulted));
            return await condition();
        });

    private async Task OrderAsync()
    {
        while (!_draining)
        {
            await Task.Delay(100);
            // The bank declines totals above 1,000.
            var name = NameOf(Interlocked.Increment(ref _placed) / 10_000m);
            var asked = _recorder.Tick();
            var answer = await _caller.CallAsync("/orders", $$"""{"total":{{name}}}""");
            // The shop answers 500 if its database fails, which may be after the commit.
            var told = answer.Code == "500" ? Told.Unknown : answer.Told;
            _recorder.Sent.Enqueue(new Sent(name, Key: null, 0, new Between(asked, _recorder.Tick()), told, Ids: []));
        }
    }

    private async Task ShipAsync()
    {
        while (!_drained)
        {
            await Task.Delay(50);
            var asked = _recorder.Tick();
            var taken = await _caller.CallAsync($"{Queue}/consumers/ship/take?max=10&timeout=500ms", "");
            if (taken.Told != Told.Yes)
                continue;
            var when = new Between(asked, _recorder.Tick());
            var leases = taken.Json.GetProperty("deliveries").Deserialize<Leased[]>(JsonSerializerOptions.Web)!;
            await Task.WhenAll(leases.Select(lease => AcknowledgeAsync(lease, when)));
        }
    }

    private async Task AcknowledgeAsync(Leased leased, Between taken)
    {
        Assert.Contains($"charge-{leased.Id}", leased.Results["charge"], StringComparison.Ordinal);
        var result = JsonSerializer.Serialize(new { trackingNumber = TrackingNumberOf(leased.Id, leased.Attempt) });
        var items = JsonSerializer.Serialize(new { items = new[] { new { lease = leased.Lease, result } } });
        var asked = _recorder.Tick();
        var answer = await _caller.CallAsync($"{Queue}/consumers/ship/ack", items);
        var isStale = answer.Told == Told.Yes && answer.Json.GetProperty("stale").GetArrayLength() > 0;
        var seen = new Seen(NameInBody(leased.Body), "ship", taken)
        {
            Id = leased.Id,
            Attempt = leased.Attempt,
            Redelivered = leased.Redelivered,
            Reply = Reply.Ack,
            Replied = new Between(asked, _recorder.Tick()),
            Told = isStale ? Told.No : answer.Told,
        };
        _recorder.Seen.Enqueue(seen);
        if (seen.Acknowledged)
            Interlocked.Increment(ref _shipped);
    }

    private sealed record Leased(
        string Id,
        string Body,
        int Attempt,
        bool Redelivered,
        string Lease,
        Dictionary<string, string> Results
    );
}
