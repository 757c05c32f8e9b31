using System.Runtime.CompilerServices;
using Akka.Actor;
using Mq.Actors;
using Mq.Rules;

namespace Mq.Tests;

public class WaitingTests
{
    private static readonly QueueSpec Spec = new MqOptions()
        .Queue("q", q => (q.Capacity, q.MaxWaiting) = (1, 10))
        .Queues[0]
        .Build(new(), [])
        .Spec;

    [Fact]
    public void A_million_waits_that_time_out_or_are_cancelled_leave_nothing_behind()
    {
        var rules = new QueueRules(Spec, new QueueState(Spec.DedupeWindow), 1, 1);
        rules.Open([new ConsumerSpec("w") { Pull = true }], true, 1);
        rules.Handle(new Publish([new Message("m") { Delay = Limits.Duration }]).Checked(Spec), 1);

        var samples = WaitInVain(rules, 1_000_000);
        GC.Collect();

        Assert.Equal((0, 1), (rules.WaitingCommands.Count(), rules.Timers.Count));
        Assert.Equal((1004, 0), (samples.Count, samples.Count(sample => sample.IsAlive)));
    }

    [Fact]
    public async Task The_mailbox_answers_its_overflow_with_full_and_lets_control_messages_pass()
    {
        var mailbox = new QueueMailbox.Queue();
        void Send(object message) => mailbox.Enqueue(ActorRefs.Nobody, new Envelope(message, ActorRefs.Nobody));
        var publishes = Enumerable.Range(0, 1037).Select(_ => new Publish([new Message("m")]).Checked(Spec)).ToList();
        Send(new QueueActorProtocol.SetMailboxBound(Spec));

        publishes[..^1].ForEach(Send);
        Send(new GetStatus());
        publishes[0].Complete();
        Send(publishes[^1]);

        Assert.Equal(MqError.Full, (await Assert.ThrowsAsync<MqException>(() => publishes[^2].Task)).Error);
        Assert.Equal(1035 + 2, mailbox.Count);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static List<WeakReference> WaitInVain(QueueRules rules, int count)
    {
        var (samples, message, cancelled) = (
            new List<WeakReference>(),
            new Message("m"),
            new OperationCanceledException()
        );
        for (var now = 2; now < count + 2; now++)
        {
            var timeout = now % 4 < 2 ? 3 : Micros.Longest;
            Command wait =
                now % 2 == 0
                    ? new Take("w", 1) { Timeout = timeout }
                    : new Publish([message]) { Timeout = timeout }.Checked(Spec);
            rules.Handle(wait, now);
            if (timeout > 3)
                rules.CancelWait(wait, cancelled, now);
            if (now % 997 == 2)
                samples.Add(new WeakReference(wait));
            rules.ImmediateAnswers.Clear();
        }
        rules.Tick(count + 10);
        rules.ImmediateAnswers.Clear();
        return samples;
    }
}
