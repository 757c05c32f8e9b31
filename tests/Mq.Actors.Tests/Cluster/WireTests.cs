using Mq.Cluster.Wire;
using Mq.Rules;

namespace Mq.Tests;

public class WireTests
{
    private const int FrameBytes = 100;

    private readonly Queue<SessionItem> _unsent = [];
    private readonly FrameStream _sender;
    private readonly FrameStream _receiver = new(FrameBytes, () => null);

    public WireTests() => _sender = new FrameStream(FrameBytes, () => _unsent.TryDequeue(out var item) ? item : null);

    [Fact]
    public void Items_of_any_size_arrive_whole_and_in_order_in_frames_that_fit()
    {
        var random = new Random(1);
        var bodies = Enumerable.Range(0, 300).Select(size => random.GetHexString(size * random.Next(5))).ToList();
        var arrived = new List<SessionItem>();

        foreach (var some in bodies.Index().Chunk(7))
        {
            foreach (var (id, body) in some)
                _unsent.Enqueue(new Request(id, Run: 1, RemoteCall.Of(new Publish([new Message(body)]))));
            arrived.AddRange(Exchange());
        }

        Assert.Equal(bodies, arrived.Cast<Request>().Select(request => request.Call.Messages![0].Text));
    }

    [Fact]
    public void Only_a_few_frames_go_before_the_other_end_confirms()
    {
        _unsent.Enqueue(new Answered(1, new byte[100 * FrameBytes]));

        Assert.Equal(4, FramesOf(_sender).Count);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_lost_frame_is_noticed_at_the_next_frame_or_heartbeat(bool hasNextFrame)
    {
        _unsent.Enqueue(new Abandon(1));
        Assert.Single(FramesOf(_sender));
        _unsent.Enqueue(new Abandon(2));

        var next = hasNextFrame ? _sender.NextFrame()! : _sender.Heartbeat();

        Assert.False(_receiver.TryReceive(next, out _));
    }

    [Fact]
    public void A_publish_keeps_every_field()
    {
        var message = new Message("é")
        {
            Headers = new Dictionary<string, string> { ["h"] = "\u0001" },
            Key = "k",
            DedupeKey = "d",
            Group = "g",
            Priority = 3,
            Delay = TimeSpan.FromSeconds(1),
            ExpiresAt = DateTimeOffset.UnixEpoch,
        };
        var checkpoint = new Checkpoint("name", "value");
        _unsent.Enqueue(new Request(1, 2, RemoteCall.Of(new Publish([message, message]) { Timeout = 5 })));
        _unsent.Enqueue(new Request(3, 4, RemoteCall.Of(new Publish([]) { Checkpoint = checkpoint })));

        var requests = Exchange().Cast<Request>().ToList();

        Assert.Equal((1, 2, 5), (requests[0].Id, requests[0].Run, requests[0].Call.Timeout));
        Assert.Equal(
            [MessageBytes.Of(message), MessageBytes.Of(message)],
            requests[0].Call.Messages!.Select(MessageBytes.Of)
        );
        Assert.Equal((checkpoint, 0), (requests[1].Call.Checkpoint, requests[1].Call.Messages!.Length));
    }

    [Fact]
    public void A_reply_keeps_every_field()
    {
        Receipt[] receipts = [new(new MessageId(255, 1, long.MaxValue), Duplicate: true, MessageState.Dead)];
        SessionItem[] refusals = [new Refused(2, MqError.Full, "full") { HasLeft = true }, new Abandoned(3)];
        foreach (var reply in refusals.Prepend(new Accepted(1, receipts)))
            _unsent.Enqueue(reply);

        var replies = Exchange();

        Assert.Equal(receipts, Assert.IsType<Accepted>(replies[0]).Receipts);
        Assert.Equal(refusals, replies[1..]);
    }

    private static List<Frame> FramesOf(FrameStream stream)
    {
        var frames = new List<Frame>();
        while (stream.NextFrame() is { } frame)
            frames.Add(frame);
        return frames;
    }

    /// <summary>Passes frames both ways until neither end has one.</summary>
    private List<SessionItem> Exchange()
    {
        var arrived = new List<SessionItem>();
        while (FramesOf(_sender) is [_, ..] frames)
        {
            foreach (var frame in frames)
            {
                Assert.InRange(frame.Bytes.Count, 1, FrameBytes);
                Assert.True(_receiver.TryReceive(frame, out var items));
                arrived.AddRange(items);
            }
            Assert.All(FramesOf(_receiver), confirmation => Assert.True(_sender.TryReceive(confirmation, out _)));
        }
        return arrived;
    }
}
