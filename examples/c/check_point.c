/* Transforms a check point of vale-geoid.yaml through PROJ's C API.
 * Usage: check_point BUNDLE_FOLDER PIPELINE_FILE */

#include <proj.h>
#include <stdio.h>

int main(int argc, char **argv) {
    static char path[4096], pipeline[1 << 20];
    if (argc != 3) {
        fprintf(stderr, "Usage: check_point BUNDLE_FOLDER PIPELINE_FILE\n");
        return 2;
    }
    snprintf(path, sizeof path, "%s/%s", argv[1], argv[2]);
    FILE *file = fopen(path, "r");
    if (!file || !fgets(pipeline, sizeof pipeline, file)) {
        perror(path);
        return 2;
    }
    fclose(file);

    PJ_CONTEXT *context = proj_context_create();
    const char *folders[] = {argv[1]};
    proj_context_set_search_paths(context, 1, folders);
    PJ *operation = proj_create(context, pipeline);
    if (!operation) {
        return 2;
    }

    /* Latitude, longitude, ellipsoidal height and epoch. */
    PJ_COORD result = proj_trans(operation, PJ_FWD, proj_coord(36.6, -38.7, 250.0, 2020.0));
    double miss = result.xyzt.z - 218.1444;
    printf("%.4f m, which misses the check point by %.4f mm\n", result.xyzt.z, miss * 1000);

    proj_destroy(operation);
    proj_context_destroy(context);
    return miss > -1e-4 && miss < 1e-4 ? 0 : 1;
}
