using Mq.Cluster.Links;
using Mq.Cluster.Sessions;
using Mq.Cluster.Wire;
using Mq.Rules;

namespace Mq.Tests;

public class RequestLineTests
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);
    private static readonly Route Moving = new(RouteKind.Moving, "It is moving.");
    private static readonly Route Missing = new(RouteKind.Missing, "It is missing.");

    private readonly Owner _old = new();
    private readonly Owner _new = new();
    private readonly RequestLine _line;

    public RequestLineTests() => _line = new RequestLine(_old.Route, Moving.Problem!);

    [Fact]
    public async Task Publishes_that_came_too_late_reach_the_next_owner_ahead_of_later_ones()
    {
        Task[] publishes = [PublishAsync("1"), PublishAsync("2")];
        _old.HasLeft = true;
        publishes = [.. publishes, PublishAsync("3")];
        _line.Follow(_new.Route);
        publishes = [.. publishes, PublishAsync("4")];
        Assert.Empty(_new.Calls);

        _new.AnswersAtOnce = true;
        _old.Calls[1].Answer.SetException(new MqException(MqError.Unavailable, "stopping"));
        _old.Calls[0].Answer.SetException(new MqException(MqError.Unavailable, "stopping"));

        await Task.WhenAll(publishes).WaitAsync(Patience);
        Assert.Equal(["1", "2", "3", "4"], _new.Calls.Select(call => call.Call.Messages![0].Text));
    }

    [Theory]
    [InlineData(MqError.OutcomeUnknown, true)]
    [InlineData(MqError.Full, true)]
    [InlineData(MqError.Unavailable, false)]
    public async Task No_other_refusal_is_sent_again(MqError error, bool hasLeft)
    {
        var publish = PublishAsync("1");
        _old.HasLeft = hasLeft;
        _line.Follow(_new.Route);

        _old.Calls[0].Answer.SetException(new MqException(error, "no"));

        Assert.Equal(error, (await Assert.ThrowsAsync<MqException>(() => publish)).Error);
        Assert.Empty(_new.Calls);
    }

    [Fact]
    public async Task A_timeout_of_zero_waits_for_a_planned_move_and_not_for_a_failover()
    {
        _line.Follow(Moving);
        var publish = PublishAsync("1", timeout: 0);
        _line.Follow(Moving);
        Assert.False(publish.IsCompleted);

        _line.Follow(Missing);

        var refusal = await Assert.ThrowsAsync<MqException>(() => publish);
        Assert.Equal((MqError.Unavailable, "It is missing. Nothing was stored."), (refusal.Error, refusal.Message));
    }

    [Fact]
    public async Task A_request_that_has_waited_has_only_the_rest_of_its_timeout()
    {
        const long Hour = 3600 * Micros.Second;
        _line.Follow(Missing);
        _new.AnswersAtOnce = true;
        var publish = PublishAsync("1", Hour);

        _line.Follow(_new.Route);

        await publish.WaitAsync(Patience);
        Assert.InRange(Assert.Single(_new.Calls).Call.Timeout, Hour - Micros.Of(Patience), Hour - 1);
    }

    [Fact]
    public async Task A_worker_that_will_not_wait_finds_nothing_at_a_moving_partition()
    {
        _line.Follow(Moving);

        var take = new Take("c", max: 1) { Timeout = 0 };

        Assert.Empty(await _line.SendAsync(new LinkRequest<IReadOnlyList<PulledDelivery>>(take, default)));
    }

    [Fact]
    public async Task A_wait_ends_when_it_is_cancelled_or_the_partition_fails()
    {
        using var cancel = new CancellationTokenSource();
        _line.Follow(Moving);
        var cancelled = PublishAsync("1", token: cancel.Token);
        var refused = PublishAsync("2");

        await cancel.CancelAsync();
        _line.Follow(new Route(RouteKind.Refusing, "The store is down."));
        _line.Follow(_new.Route);

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => cancelled);
        Assert.StartsWith("The store is down.", (await Assert.ThrowsAsync<MqException>(() => refused)).Message);
        Assert.Empty(_new.Calls);
    }

    private Task<IReadOnlyList<Receipt>> PublishAsync(
        string body,
        long timeout = Micros.Never,
        CancellationToken token = default
    )
    {
        var publish = new Publish([new Message(body)]) { Timeout = timeout };
        return _line.SendAsync(new LinkRequest<IReadOnlyList<Receipt>>(publish, token));
    }

    private sealed class Owner : IPartitionOwner
    {
        public List<(RemoteCall Call, TaskCompletionSource Answer)> Calls { get; } = [];

        public bool HasLeft { get; set; }

        public bool AnswersAtOnce { get; set; }

        public Route Route => new(RouteKind.Serving, Problem: null, this);

        public async Task<T> CallAsync<T>(RemoteCall call, CancellationToken cancellationToken)
        {
            var answer = new TaskCompletionSource();
            Calls.Add((call, answer));
            if (!AnswersAtOnce)
                await answer.Task;
            return default!;
        }
    }
}
