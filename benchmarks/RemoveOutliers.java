import ij.Prefs;
import ij.plugin.filter.RankFilters;
import ij.process.ByteProcessor;
import ij.process.FloatProcessor;
import ij.process.ImageProcessor;
import ij.process.ShortProcessor;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Runs ImageJ's Remove Outliers for imagej.py.
 *
 * <p>Arguments: FILE BITS WIDTH HEIGHT THREADS REPEATS, then any number of RADIUS THRESHOLD WHICH.
 * FILE holds the pixels as big-endian floats, and is overwritten with one result for each setting.
 * Prints each setting's shortest time, in seconds.
 */
public class RemoveOutliers {
    public static void main(String[] args) throws IOException {
        Path file = Path.of(args[0]);
        int width = Integer.parseInt(args[2]), height = Integer.parseInt(args[3]);
        ImageProcessor image = switch (args[1]) {
            case "8" -> new ByteProcessor(width, height);
            case "16" -> new ShortProcessor(width, height);
            default -> new FloatProcessor(width, height);
        };
        ByteBuffer input = ByteBuffer.wrap(Files.readAllBytes(file));
        for (int i = 0; i < width * height; i++) image.setf(i, input.getFloat());
        Prefs.setThreads(Integer.parseInt(args[4]));

        ByteBuffer output = ByteBuffer.allocate(input.capacity() * ((args.length - 6) / 3));
        for (int at = 6; at < args.length; at += 3) {
            double radius = Double.parseDouble(args[at]);
            float threshold = (float) Double.parseDouble(args[at + 1]);
            int which = args[at + 2].equals("bright")
                    ? RankFilters.BRIGHT_OUTLIERS : RankFilters.DARK_OUTLIERS;
            ImageProcessor result = image;
            long shortest = Long.MAX_VALUE;
            for (int repeat = 0; repeat < Integer.parseInt(args[5]); repeat++) {
                result = image.duplicate();
                long start = System.nanoTime();
                new RankFilters().rank(result, radius, RankFilters.OUTLIERS, which, threshold);
                shortest = Math.min(shortest, System.nanoTime() - start);
            }
            for (int i = 0; i < width * height; i++) output.putFloat(result.getf(i));
            System.out.println(shortest / 1e9);
        }
        Files.write(file, output.array());
        System.exit(0); // ImageJ leaves threads running
    }
}
