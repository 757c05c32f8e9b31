using System.Buffers;
using Mq.AspNetCore.Requests;

namespace Mq.Host.Tests.AspNetCore.Requests;

public sealed class ReceivedBodyTests
{
    private const int KiB = 1 << 10;

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData((64 * KiB) - 1)]
    [InlineData(64 * KiB)]
    [InlineData((64 * KiB) + 1)]
    [InlineData(256 * KiB)]
    [InlineData((4096 * KiB) + 1)]
    public void A_body_comes_out_whole_however_it_is_cut_and_whatever_length_was_expected(int length)
    {
        for (var seed = 0; seed < 20; seed++)
        {
            var random = new Random(seed);
            var sent = new byte[length];
            random.NextBytes(sent);
            using var body = new ReceivedBody();

            while (body.Length < length)
            {
                // The length is too short where a middleware decompresses the body.
                if (random.Next(10) == 0)
                    body.Expect(random.Next(body.Length, length + 1));
                var count = Math.Min(random.Next(1 << random.Next(19)), length - body.Length);
                body.Append(new ReadOnlySequence<byte>(sent, body.Length, count));
            }

            Assert.True(body.Join().SequenceEqual(sent), $"Seed {seed} gave other bytes.");
        }
    }

    [Theory]
    [InlineData(1025 * KiB)]
    [InlineData(9000 * KiB)]
    public void A_body_of_unknown_length_takes_little_more_than_its_length_until_it_is_whole(int length)
    {
        var piece = new ReadOnlySequence<byte>(new byte[KiB]);
        using var body = new ReceivedBody();
        var before = GC.GetAllocatedBytesForCurrentThread();

        while (body.Length < length)
            body.Append(piece);

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, length + (100 * KiB));
    }
}
