using Mq.Rules;

namespace Mq.Tests;

public sealed class LatencyHistogramTests
{
    [Fact]
    public void Each_latency_up_to_a_year_is_rounded_by_at_most_a_32nd()
    {
        for (var micros = 0L; micros < 365 * 86_400 * Micros.Second; micros += 1 + (micros / 100))
        {
            var histogram = new LatencyHistogram();
            histogram.Add(micros);

            var rounded = Assert.Single(histogram.Read()).Key;
            Assert.InRange(Math.Abs(rounded - micros), 0, micros / 32);
        }
    }

    [Fact]
    public void A_reading_is_not_changed_by_what_is_added_later()
    {
        var histogram = new LatencyHistogram();
        histogram.Add(long.MaxValue);
        var earlier = histogram.Read();

        histogram.Add(long.MaxValue);

        Assert.Equal([1], earlier.Values);
        Assert.Equal([2], histogram.Read().Values);
    }
}
